"""A start in each solver's dialect. Hardly any of them reads another's."""

from collections.abc import Callable
from typing import NamedTuple

Columns = dict[str, float]


def _pairs(columns: Columns) -> str:
    return "".join(f"{name} {value:.15g}\n" for name, value in columns.items())


def _highs(columns: Columns, objective: float) -> str:
    head = f"Model status\nUnknown\n\n# Primal solution values\nFeasible\nObjective {objective:.15g}\n"
    return f"{head}# Columns {len(columns)}\n{_pairs(columns)}"


def _cbc(columns: Columns, objective: float) -> str:
    lines = (f"{index} {line}\n" for index, line in enumerate(_pairs(columns).splitlines()))
    return f"Stopped on iterations - objective value {objective:.15g}\n{''.join(lines)}"


def _cplex(columns: Columns, objective: float) -> str:
    variables = "".join(f'   <variable name="{name}" value="{value:.15g}"/>\n' for name, value in columns.items())
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<CPLEXSolutions version="1.2">\n <CPLEXSolution version="1.2">\n'
        f'  <header solutionName="routebound"/>\n  <variables>\n{variables}  </variables>\n'
        " </CPLEXSolution>\n</CPLEXSolutions>\n"
    )


class Dialect(NamedTuple):
    suffix: str
    text: Callable[[Columns, float], str]


DIALECTS = {
    "highs": Dialect(".highs.sol", _highs),
    "cbc": Dialect(".cbc.sol", _cbc),
    "gurobi": Dialect(".gurobi.mst", lambda columns, _: _pairs(columns)),
    "cplex": Dialect(".cplex.mst", _cplex),
    "scip": Dialect(".scip.sol", lambda columns, _: _pairs(columns)),
}
