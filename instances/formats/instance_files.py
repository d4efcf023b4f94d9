"""Recognise an instance file by its content, and turn it into an instance."""

import gc
import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from routebound.instances.core.instance import FORMAT_VERSION, Instance
from routebound.instances.formats import cordeau, dabia, iori, li_lim, solomon, tsptw_matrix, vrplib
from routebound.instances.formats.rounding import with_rounding
from routebound.instances.schema import Schema
from routebound.instances.schema.draft import Draft
from routebound.instances.schema.reading import Reading, Tabular
from routebound.instances.schema.records import FieldError
from routebound.instances.tables.drafting import draft_from, holds_stops, refuse_too_many_stops
from routebound.instances.tables.headers import role_of
from routebound.instances.text.decoding import Decoded, decode, read_bytes
from routebound.instances.text.files import FilePath, naming, spaced
from routebound.instances.text.json_text import is_json, parse_json, plain_keys
from routebound.instances.text.sheet import Sheet, from_csv, from_python
from routebound.instances.text.workbook import Preview, is_workbook, require_worked_out, sheets_of, split_sheet
from routebound.instances.values.errors import InputError, require_choice
from routebound.instances.values.limits import MAX_CUSTOMERS, require_within
from routebound.instances.values.plain import as_json

_EXAMPLES = Path(__file__).parent.parent / "examples"


def read_instance(source: Any, schemas: Mapping[str, Callable[[], Schema[Any]]], reading: Reading) -> Instance:
    """Read a file, a bundled example named as `example:NAME`, or in Python the JSON format or a table of stops."""
    if is_document(source):
        with _without_garbage_collection():
            draft = _as_problem(_from_document(as_json(source)), schemas, reading)
            draft.data.setdefault("name", "instance")
            return build(draft, schemas[draft.data["problem"]](), reading)
    file, title = split_sheet(_locate(source)) if isinstance(source, str | os.PathLike) else (None, None)
    given = [] if file else [from_python("stops", source)]
    with naming(name_of(source)), _without_garbage_collection():
        parsed = _parse(str(source), read_bytes(file), title, reading) if file else given
        if isinstance(parsed, list) and file and file.parent == _EXAMPLES:
            parsed += _sheets_beside(str(source), file)
        if isinstance(parsed, Draft):
            draft = _as_problem(parsed, schemas, reading)
        else:
            draft = draft_from(parsed, reading, {key: partial(_tabular, schema) for key, schema in schemas.items()})
        draft.data.setdefault("name", file.stem if file else "stops")
        return build(draft, schemas[draft.data["problem"]](), reading)


def is_document(source: Any) -> bool:
    """Whether it is a dictionary, as `json.load` and `to_dict` give one."""
    return isinstance(source, Mapping)


def name_of(source: Any) -> FilePath:
    if is_document(source):
        return str(source.get("name", "instance"))
    return source if isinstance(source, str | os.PathLike) else "stops"


def _tabular(schema: Callable[[], Schema[Any]]) -> Tabular:
    return schema().tabular


def build(draft: Draft, schema: Schema[Any], reading: Reading) -> Instance:
    reading.apply(draft, lambda: schema.tabular.keys)
    if isinstance(nodes := draft.data.get("nodes"), list):
        require_within(len(nodes) - 1, MAX_CUSTOMERS, "customers", "nodes")
    try:
        instance = with_rounding(schema.from_dict(draft.data), reading.rounding, draft)
    except FieldError as error:
        raise draft.locate(error) from None
    if reading.fewest_vehicles_first and not instance.fewest_vehicles_first:
        takers = "vrptw can, and tdvrpm does where its vehicles have no fixed cost"
        raise InputError(f"--fewest-vehicles-first: this {instance.problem} cannot rank its plans so; {takers}")
    if not draft.notes and not draft.tables:
        return instance
    return replace(instance, notes=tuple(dict.fromkeys(draft.notes)), reading=draft.account)


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """A large file makes millions of objects, and collecting among them doubles the time to read it."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _locate(path: FilePath) -> FilePath:
    if not str(path).startswith("example:"):
        return path
    name, examples = str(path).removeprefix("example:"), {file.stem: file for file in sorted(_EXAMPLES.glob("*.*"))}
    examples = {stem: file for stem, file in examples.items() if "." not in stem}
    require_choice("example", name, examples)
    return examples[name]


def _sheets_beside(source: str, example: Path) -> Iterator[Sheet]:
    """A bundled `NAME.title.csv` is a further sheet of the example, as in a workbook."""
    for file in sorted(_EXAMPLES.glob(f"{example.stem}.*.csv")):
        yield replace(from_csv(source, decode(read_bytes(file))), title=file.suffixes[0][1:].title())


def _parse(source: str, data: bytes, title: str | None, reading: Reading) -> Draft | list[Sheet]:
    if is_workbook(data) or title is not None:
        preview = Preview(role_of, lambda sheet: refuse_too_many_stops(sheet, reading))
        sheets = sheets_of(source, data, title, reading.encoding, preview)
        for sheet in sheets:
            if len(sheets) == 1 or sheet.is_chosen or role_of(sheet.title) or holds_stops(sheet, reading):
                require_worked_out(sheet)
        return sheets
    decoded = decode(data, reading.encoding)
    text = decoded.text
    if is_json(text):
        return _noting_code_page(lambda text: _from_document(parse_json(text)), text, decoded)
    if "<graphml" in text[:1000]:
        raise InputError(
            "this is a street network; `routebound streets` makes an instance from it and a table of stops"
        )
    plain = spaced(text)
    for layout in (solomon, iori, vrplib, cordeau, li_lim):
        if layout.recognises(plain):
            return _noting_code_page(layout.parse, plain, decoded)
    if tsptw_matrix.recognises(plain) and not reading.table_option:
        return tsptw_matrix.parse(plain)
    if re.match(r"\s*route\s*#?\s*\d+\s*:|route.stop.", text, re.I):
        raise InputError("this is a plan, where an instance is expected")
    sheet = from_csv(source, decoded)
    if not (holds_stops(sheet, reading) or reading.table_option):
        raise InputError(
            "not an instance in a known format: JSON, Solomon, VRPLIB, TSPLIB, 2L-CVRP, TSPTW, Cordeau, Li and Lim, "
            "or a table with a header such as name, x, y, demand (--column gives other headers)"
        )
    return [sheet]


def _noting_code_page(parse: Callable[[str], Draft], text: str, decoded: Decoded) -> Draft:
    if not decoded.note:
        return parse(text)
    try:
        draft = parse(text)
    except InputError as error:
        raise InputError(f"{error.with_flags}; {decoded.note}") from None
    draft.notes.append(decoded.note)
    return draft


def _from_document(document: Any) -> Draft:
    data = plain_keys(document)
    if not isinstance(data, dict):
        raise InputError("an instance is a JSON object with 'problem' and 'nodes', not a list")
    if dabia.recognises(data):
        return dabia.parse(data)
    if "routes" in data and "nodes" not in data:
        raise InputError("this is a plan, where an instance is expected")
    if data.keys() & {"code", "sources", "metadata"} and not data.keys() & {"nodes", "problem"}:
        raise InputError(
            "this is a reply of OSRM or the like; give it as --distances or --durations, beside a table of stops"
        )
    if (version := data.get("version", FORMAT_VERSION)) != FORMAT_VERSION:
        found = f"{'the text ' * isinstance(version, str)}{repr(version)[:40]}"
        raise InputError(f"version: this release reads format version {FORMAT_VERSION}, not {found}")
    data |= {key: data[key].strip().lower() for key in ("problem", "rounding") if isinstance(data.get(key), str)}
    return Draft("JSON", data)


def _as_problem(draft: Draft, schemas: Mapping[str, Callable[[], Schema[Any]]], reading: Reading) -> Draft:
    problem = reading.problem
    if option := reading.table_option:
        raise InputError(f"{option} is for a table of stops, and this is a {draft.kind} file; --set changes its keys")
    if problem and (adapt := schemas[problem]().from_benchmark) and draft.kind != "JSON":
        draft.data = adapt(draft.data)
    stated = draft.data.setdefault("problem", problem)
    if stated is None:
        raise InputError(f"the key 'problem' is missing; it is one of {', '.join(schemas)}")
    require_choice("problem", stated, schemas)
    if problem not in (None, stated):
        raise InputError(f"this {draft.kind} file holds a {stated} instance and cannot be read as {problem}")
    return draft
