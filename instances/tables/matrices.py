"""A table of distances or durations: with the stops' names around it, bare, or with a row for each pair."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from routebound.instances.core.account import TableAccount
from routebound.instances.core.located import distances_between
from routebound.instances.schema.reading import Reading
from routebound.instances.tables.headers import find_header, spelling
from routebound.instances.tables.stops import STOPS, Stops
from routebound.instances.tables.table import Table, table_mark
from routebound.instances.text.cells import DECIMALS, duration_of, is_blank, is_number, number_of
from routebound.instances.text.sheet import Cell, Row, Sheet, text_of
from routebound.instances.text.units import MINUTES, UNITS
from routebound.instances.values.errors import InputError
from routebound.instances.values.numbers import Floats

_ENDS = {"from": "from origin source start von", "to": "to destination target end nach"}
_VALUES = {
    "distances": "distance distances dist km length value",
    "durations": "duration traveltime time minutes value",
}
_MOST_ABOVE = 20  # rows
_NO_ROAD = {"inf", "+inf", "infinity", "∞", "null", "no road"}
_UNKNOWN = {"none", "nan", "na", "n/a", "#n/a", "x"}  # as empty, since a look-up that failed leaves them too
_ADVICE = "If there is no road, write inf, or give --empty-is-no-road"
_ASTRAY = 0.5  # kilometres between a stop and where a matrix has it

Label = Callable[[Cell], int | None]  # the node that a cell names


class Matrix(NamedTuple):
    values: Floats
    unit: str | None  # as stated. Durations are in minutes whatever it is
    notes: list[str]
    tables: tuple[TableAccount, ...] = ()  # its own, if it has columns with roles


def roles_of_pairs(key: str) -> dict[str, str]:
    return _ENDS | {"value": _VALUES[key]}


def lists_pairs(sheet: Sheet, key: str) -> bool:
    """Whether the sheet has a row for each pair of stops."""
    return not sheet.unit and find_header(sheet, roles_of_pairs(key))[1] == set(roles_of_pairs(key))


def read_matrix(sheet: Sheet, key: str, stops: Stops, reading: Reading) -> Matrix:
    """`key` is "distances" or "durations". Of a symmetric one, a triangle will do."""
    unit = reading.units.get(key)
    if sheet.unit and unit and MINUTES.get(unit, unit) != MINUTES.get(sheet.unit, sheet.unit):
        raise InputError(f"--unit {key}: those of this reply are in {sheet.unit}")
    if not lists_pairs(sheet, key):
        return _from_grid(sheet, key, stops, reading, unit or sheet.unit)
    table = Table(sheet, roles_of_pairs(key), reading.decimal)
    table.note_unused()
    unit = table.units["value"] = unit or table.units["value"]
    values = _from_pairs(table, key, stops, reading.empty_is_no_road)
    unit = _unit(sheet, key, unit, [table.cell(row, "value") for row in table.rows[:200]])
    return Matrix(values, unit, table.notes, (table.account(key),))


def _unit(sheet: Sheet, key: str, stated: str | None, cells: list[Cell]) -> str | None:
    """Cells such as 0:12 and `12 min` state their own."""
    if key == "distances":
        return stated
    if stated and stated not in (*MINUTES, "hhmm", "m"):
        raise sheet.fault(f"the durations are in {stated}, which is no unit of time; --unit durations=min replaces it")
    if stated in MINUTES:
        return stated
    return "min" if stated == "m" or any(not _is_figure(cell) and not is_blank(cell) for cell in cells) else None


def _value(cell: Cell, key: str, mark: str | None, unit: str | None) -> float:
    """Infinite where there is no road, and NaN where the cell does not say."""
    if isinstance(cell, str) and (is_blank(cell) or cell.lower() in _UNKNOWN):
        return math.nan
    if (
        _is_no_road(cell)
        or cell == -1.0
        or (text_of(cell)[0] in "-\u2212" and is_number(cell) and number_of(cell, mark) == -1)
    ):
        return math.inf
    value = duration_of(cell, mark, unit) if key == "durations" else number_of(cell, mark)
    if value < 0:
        raise InputError(f"should be at least 0, not {text_of(cell)}; only -1 says that there is no road")
    return value


def _is_no_road(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _NO_ROAD


def _is_figure(cell: Cell) -> bool:
    """It states no unit, and names no stop."""
    return is_number(cell) or _is_no_road(cell) or text_of(cell).lower() in _UNKNOWN


def _from_pairs(table: Table, key: str, stops: Stops, empty_is_no_road: bool) -> Floats:
    matrix, unit = np.full((len(stops.rows),) * 2, np.nan), table.units["value"]
    is_listed = np.eye(len(matrix), dtype=bool)
    for row in table.rows:
        ends = table.text(row, "from"), table.text(row, "to")
        if any(map(stops.is_left_out, ends)):
            continue
        with table.at(row):
            pair = stops.find(ends[0]), stops.find(ends[1])
        value = table.value(row, "value", lambda cell: _value(cell, key, table.mark("value"), unit))
        if empty_is_no_road and (value is None or math.isnan(value)):
            value = math.inf
        if not np.isnan(matrix[pair]) and matrix[pair] != value:
            raise table.fault(row, "this pair was given before, with another value")
        matrix[pair] = np.nan if value is None else value
        is_listed[pair] = True
    np.fill_diagonal(matrix, 0.0)
    if not np.any(np.triu(~np.isnan(matrix + matrix.T), 1)):  # no pair is given both ways
        matrix = np.fmax(matrix, matrix.T)
        table.notes += [f"{table.sheet.source}: no pair is given both ways, so each counts for both"] * empty_is_no_road
    if empty_is_no_road:
        return np.where(np.isnan(matrix), math.inf, matrix)
    for origin, target in np.argwhere(np.isnan(matrix))[:1].tolist():
        cause = "no value is given" if is_listed[origin, target] else "no row leads"
        raise table.sheet.fault(f"{cause} from {stops.names[origin]!r} to {stops.names[target]!r}. {_ADVICE}")
    return matrix


def _from_grid(sheet: Sheet, key: str, stops: Stops, reading: Reading, unit: str | None) -> Matrix:
    rows, columns = (None if sheet.unit else _labelled(sheet, stops)) or _bare(sheet, stops)
    _refuse_other_order(sheet, stops)
    above = (row for row in sheet.rows[:_MOST_ABOVE] if row.number < min(row.number for row in rows))
    corner = (cell for row in above for cell in row.cells[: min(columns) or 1] if not stops.named(text_of(cell)))
    spelt = (each for each in map(spelling, corner) if each[0] not in STOPS["name"].split())  # not "Stop(s)"
    unit = unit or next(filter(None, (own or UNITS.get(word) for word, own in spelt)), None)
    cells = [[row.at(column) for column in columns] for row in rows]
    mark = DECIMALS.get(reading.decimal or "") or table_mark(sheet, [cell for row in cells[:200] for cell in row])
    matrix = np.full((len(rows),) * 2, np.nan)
    value = cache(lambda cell: _value(cell, key, mark, unit))

    def place(origin: int, target: int) -> str:
        ends = stops.names[origin], stops.names[target]
        pair = " (from {!r:.40} to {!r:.40})".format(*ends) if all(ends) else ""
        return f"{sheet.place(rows[origin])}, column {columns[target] + 1}{pair}"

    for origin, own in enumerate(cells):
        for target, cell in enumerate(own):
            try:
                matrix[origin, target] = 0.0 if origin == target else value(cell)
            except InputError as error:
                raise InputError(f"{place(origin, target)}: {error.with_flags}") from None
    is_above = np.array(columns) > np.array(columns)[:, None]
    halves, notes = (matrix[is_above], matrix[is_above.T]), list(sheet.notes)
    is_padded = len(rows) > 2 and sum(not half.any() for half in halves) == 1
    if is_triangle := is_padded or any(np.isnan(half).all() for half in halves):
        matrix = np.fmax(matrix, matrix.T)
        said = f"one triangle {'holds only zeros' if is_padded else 'is empty'}, so the other counts both ways"
        notes += [f"{sheet.source}: {said}"] * (is_padded or reading.empty_is_no_road)
    for origin, target in np.argwhere(np.isnan(matrix)):
        is_short, cell = columns[target] >= len(rows[origin].cells), cells[origin][target]
        # A workbook has no short rows, but a text that has them may have lost a cell anywhere.
        if not reading.empty_is_no_road or (is_short and sheet.title is None and not is_triangle):
            cause = "the cell is empty" if is_blank(cell) else f"the cell holds {cell!r}"
            cause = "the row is too short" if is_short else cause
            cause += f"; the matrix needs a value for each pair of the {len(rows)} stops"
            raise InputError(f"{place(origin, target)}: {cause}" + f". {_ADVICE}" * (not reading.empty_is_no_road))
        matrix[origin, target] = math.inf
    return Matrix(matrix, _unit(sheet, key, unit, [*cells[0][1:], *cells[-1][:-1]]), notes)


def _refuse_other_order(sheet: Sheet, stops: Stops) -> None:
    """Where both the matrix and the table say where the stops are."""
    if len(sheet.points) != len(stops.table.rows) or "lat" not in stops.table:
        return
    away = distances_between(stops.places(), np.array(sheet.points, float)[stops.order], in_degrees=True)
    own = away.diagonal()
    for node in np.flatnonzero((own > _ASTRAY) & ((own > 4 * away.min(axis=1)) | (own > 100 * _ASTRAY)))[:1].tolist():
        stop = f"the stop on {stops.table.place(stops.rows[node])}"
        cause = f"its place {stops.order[node] + 1} is {own[node]:,.1f} km from {stop}"
        raise InputError(f"{cause}; ask for the stops in the table's order, each as longitude,latitude")


def _labelled(sheet: Sheet, stops: Stops) -> tuple[list[Row], list[int]] | None:
    """By node, its row and its column. Stops that the table lacks may stand in the matrix too."""
    size = len(stops.rows)

    def by_name(cell: Cell) -> int | None:
        return stops.find(text_of(cell)) if cell != "" and stops.named(text_of(cell)) else None

    def counted_from(first: int) -> Label:
        nodes = {str(first + place): node for node, place in enumerate(stops.order)}
        return lambda cell: nodes.get(text_of(cell))

    for place, header in enumerate(sheet.rows[:_MOST_ABOVE]):
        body, has_words = sheet.rows[place + 1 :], sum(not _is_figure(cell) for cell in header.cells if cell != "") > 1
        if not has_words and len(body) < size:  # then these numbers are the first row's own
            break
        for label in (by_name,) if has_words else (by_name, counted_from(0), counted_from(1)):
            if (columns := _places(header.cells, label, size)) and (
                label is by_name or header.filled <= len(stops.table.rows) + 1
            ):
                return _rows_under(sheet, header, body, columns, label, stops)
        if has_words and header.filled >= size - 1 and (named := {by_name(cell) for cell in header.cells} - {None}):
            lacking = min(set(range(size)) - named, default=None)
            cause = "names a stop twice" if lacking is None else f"has no column for {stops.names[lacking]!r}"
            if len(named) > 1:
                raise InputError(f"{sheet.place(header)}: the header {cause}")
    return None


def _places(cells: Sequence[Cell], label: Label, size: int) -> list[int] | None:
    """By node, where it is named; None unless each is named once."""
    found = sorted((node, place) for place, cell in enumerate(cells) if (node := label(cell)) is not None)
    return [place for _, place in found] if [node for node, _ in found] == list(range(size)) else None


def _rows_under(
    sheet: Sheet, header: Row, body: list[Row], columns: list[int], label: Label, stops: Stops
) -> tuple[list[Row], list[int]]:
    first = min((next(k for k, cell in enumerate(row.cells) if cell != "") for row in body), default=0)
    width = _width(header)
    if first == min(columns) and body and all(_width(row) == width + 1 for row in body):  # the header has no corner
        columns, width = [column + 1 for column in columns], width + 1
    if long := next((row for row in body if _width(row) > width), None):
        raise InputError(f"{sheet.place(long)}: the row is too long: {_width(long)} cells under a header of {width}")
    if first < min(columns):
        labels = [row.at(first) for row in body]
        if places := _places(labels, label, len(columns)):
            return [body[place] for place in places], columns
        lacking = min(set(range(len(columns))) - set(map(label, labels)), default=None)
        cause = "a stop has two rows" if lacking is None else f"there is no row for {stops.names[lacking] or lacking!r}"
        raise InputError(f"under {sheet.place(header)}, {cause}")
    if len(body) != width - first:
        raise InputError(f"{sheet.place(header)}: {len(body)} rows under a header of {width - first} stops")
    return [body[column - first] for column in columns], columns


def _width(row: Row) -> int:
    return max(k for k, cell in enumerate(row.cells) if cell != "") + 1


def _bare(sheet: Sheet, stops: Stops) -> tuple[list[Row], list[int]]:
    """In the order of the table of stops."""
    begin = next((k for k, row in enumerate(sheet.rows) if any(map(_is_value, row.cells))), len(sheet.rows))
    for title in sheet.rows[:begin]:
        if title.filled >= max(3, len(stops.rows)):
            raise InputError(f"{sheet.place(title)}: the header does not have the names or ids of the stops")
    body, size = sheet.rows[begin:], len(stops.table.rows)
    if len(body) != size:
        raise sheet.fault(f"{len(body)} rows of numbers for {size} stops, the depot included")
    first = min(next(k for k, cell in enumerate(row.cells) if cell != "") for row in body)
    if long := next((row for row in body if _width(row) - first > size), None):
        cause = f"{_width(long) - first} cells for {size} stops; names beside a matrix must also stand above it"
        raise InputError(f"{sheet.place(long)}: the row is too long: {cause}")
    return [body[place] for place in stops.order], [first + place for place in stops.order]


def _is_value(cell: Cell) -> bool:
    return is_number(cell) or _is_no_road(cell) or text_of(cell).replace(":", "").isdigit()
