"""The solution files of HiGHS, CBC, SCIP, Gurobi and CPLEX."""

import re
from collections.abc import Container

from routebound.instances.text.decoding import read_text
from routebound.instances.text.files import FilePath, naming, numbered_lines, parse_number
from routebound.instances.text.json_text import is_json, parse_json
from routebound.instances.values.errors import InputError

_NO_SOLUTION = re.compile(
    r"^(integer )?infeasible\b|no integer solution|^no solution available|^# primal solution values\s+none",
    re.I | re.M,
)


def read_solution(path: FilePath, names: Container[str]) -> dict[str, float] | None:
    """The values that a file gives to `names`, or None if it says that the solver found no solution."""
    with naming(path):
        text = read_text(path)
        if _NO_SOLUTION.search(text[:500]):
            return None
        if is_json(text):
            values = _gurobi_json(text)
        elif text.lstrip().startswith("<"):
            values = _cplex_xml(text)
        else:
            values = _lines(text, names)
        if not (values := {name: value for name, value in values.items() if name in names}):
            raise InputError("it gives a value to none of the model's variables; is it this model's solution?")
        return values


def _lines(text: str, names: Container[str]) -> dict[str, float]:
    """`name value`, with CBC's index before it, and a cost or an index after."""
    values: dict[str, float] = {}
    for number, line in numbered_lines(text):
        if line.startswith(("# Dual solution", "# Basis")):
            break
        words = line.removeprefix("**").split()
        if words and words[0].isdigit():
            del words[0]
        if words and words[0] in names:
            values.setdefault(words[0], parse_number(words[1] if len(words) > 1 else "", number))
        elif len(words) > 3 and words[-1] in names:
            raise InputError(f"line {number}: this is HiGHS's table for reading; write its raw style (0) instead")
    return values


def _cplex_xml(text: str) -> dict[str, float]:
    from xml.etree import ElementTree

    try:
        variables = ElementTree.fromstring(text.strip()).find(".//variables")  # a pool has the incumbent first
    except ElementTree.ParseError as error:
        raise InputError(f"not valid XML: {error}") from None
    try:
        return {
            entry.attrib["name"]: float(entry.attrib["value"]) for entry in (() if variables is None else variables)
        }
    except (KeyError, ValueError):
        raise InputError("each <variable> needs a name and a number as its value") from None


def _gurobi_json(text: str) -> dict[str, float]:
    data = parse_json(text)
    try:
        return {str(entry["VarName"]): float(entry["X"]) for entry in data["Vars"]}
    except (KeyError, TypeError, ValueError):
        raise InputError("expected Gurobi's JSON solution, whose 'Vars' each have 'VarName' and 'X'") from None
