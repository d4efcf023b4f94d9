"""A grid of cells, from a CSV file, a workbook or a list of dictionaries."""

import csv
import datetime as dt
import io
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import groupby
from numbers import Real
from typing import Any, NamedTuple, cast

from routebound.instances.text.decoding import Decoded, require_size
from routebound.instances.values.clock import show_clock
from routebound.instances.values.errors import InputError
from routebound.instances.values.limits import MAX_ROWS, MAX_TABLE_BYTES

Cell = str | float  # "" is an empty one. Times are text

_DELIMITERS = "\t", ";", "|", ","  # a comma may also stand inside numbers, so it loses a tie
_SAMPLE = 60  # lines


class Row(NamedTuple):
    number: int
    cells: list[Cell]
    merged: tuple[int, ...] = ()  # the columns whose cells are merged with those above
    is_struck: bool = False  # whether a filled cell is struck through, as people mark what is cancelled

    @property
    def own(self) -> list[Cell]:
        return ["" if column in self.merged else cell for column, cell in enumerate(self.cells)]

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")


@dataclass(frozen=True)
class Sheet:
    source: str  # the file, for messages
    rows: list[Row]  # those that hold anything
    title: str | None = None  # in its workbook
    delimiter: str | None = None
    ends_abruptly: bool = False  # with no line end
    notes: tuple[str, ...] = ()
    is_chosen: bool = False  # by its title, after the file's name
    unit: str | None = None  # of a bare matrix whose format prescribes one
    points: tuple[tuple[float, float], ...] = ()  # the longitude and latitude that such a matrix has for each row

    @property
    def name(self) -> str:
        return self.source if self.title is None or self.is_chosen else f"{self.source}, sheet {self.title!r}"

    @property
    def row_noun(self) -> str:
        return "row" if self.title is not None or self.unit else "line" if self.delimiter else "entry"

    def place(self, row: Row) -> str:
        return f"sheet {self.title!r}, " * (self.title is not None) + f"{self.row_noun} {row.number}"

    def fault(self, cause: str) -> InputError:
        """One that lies in no single row."""
        return InputError(cause if self.title is None else f"sheet {self.title!r}: {cause}")


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def cell_of(value: Any) -> Cell:
    if value is None or isinstance(value, str):
        return (value or "").strip()
    if isinstance(value, Real) and not isinstance(value, bool):
        # A long whole number is a label, and a float would change its last digits.
        return float(value) if -1e15 < cast(float, value) < 1e15 else str(value)
    if isinstance(value, dt.datetime) and value.year <= 1900:  # how Excel keeps 24:00 and later
        value = value - dt.datetime(1899, 12, 31, tzinfo=value.tzinfo)
    if isinstance(value, dt.time):
        value = dt.timedelta(hours=value.hour, minutes=value.minute, seconds=value.second + value.microsecond / 1e6)
    if isinstance(value, dt.timedelta) and value >= dt.timedelta():
        return (show_clock(value.total_seconds() / 60, seconds=True) + ":00")[: 8 + (value >= dt.timedelta(hours=100))]
    return str(value)


def keep_rows(rows: Iterable[Row], earlier: Iterable[Row] = ()) -> list[Row]:
    """All but empty rows, comments and rules."""
    kept = list(earlier)
    for row in rows:
        if row.number > 2 * MAX_ROWS or len(kept) > MAX_ROWS:
            raise InputError(f"it has more than {MAX_ROWS:,} rows, which is the limit")
        is_comment = row.filled == 1 and str(row.cells[0]).startswith("# ")
        if not is_comment and any(not isinstance(cell, str) or cell.strip("-:= ") for cell in row.cells):
            kept.append(row)
    return kept


def is_frame(source: Any) -> bool:
    return hasattr(source, "columns") and hasattr(source, "notna")


def from_python(source: str, given: Any) -> Sheet:
    """A data frame, a list of dictionaries, or rows of cells."""
    rows = _frame_rows(given) if is_frame(given) else given.tolist() if hasattr(given, "tolist") else given
    rows = rows if isinstance(rows, list | tuple) else ()
    if rows and all(isinstance(row, Mapping) for row in rows):
        keys, records = list(dict.fromkeys(key for row in rows for key in row)), list(map(dict, rows))
        rows = [keys, *([record.get(key) for key in keys] for record in records)]
    if not rows or not all(isinstance(row, list | tuple) for row in rows):
        found = "an empty list" if isinstance(given, list | tuple) and not given else f"this {type(given).__name__}"
        raise InputError(f"{source}: expected a file's name, a data frame, or a list of dictionaries; not {found}")
    return Sheet(source, keep_rows(Row(number, list(map(cell_of, row))) for number, row in enumerate(rows)))


def _frame_rows(frame: Any) -> list[list[Any]]:
    """The index is the first column, unless it only counts the rows. NaN is how a frame says that a cell is empty."""
    index, columns = frame.index, list(frame.columns)
    rows = [columns, *frame.astype(object).where(frame.notna(), None).to_numpy().tolist()]
    if index.name is None and index.dtype.kind in "iu" and set(map(str, index)) != set(map(str, columns)):
        return rows
    corner = index.name or ("index" if "name" in (str(column).lower() for column in columns) else "name")
    return [[label, *row] for label, row in zip([corner, *index], rows, strict=True)]


def from_csv(source: str, decoded: Decoded) -> Sheet:
    require_size(len(decoded.text), MAX_TABLE_BYTES)
    text = re.sub(r"\r+\n?", "\n", decoded.text)
    notes = (f"{source}: {decoded.note}",) if decoded.note else ()
    if stated := re.match(r'"?sep=(.)"?[,;]*(?=\n)', text, re.I):  # Excel's own hint
        text = text[stated.end() :]
    delimiter = stated[1] if stated and stated[1] in _DELIMITERS else _delimiter(text)
    lines = io.StringIO(text) if delimiter != " " else (" ".join(line.split()) for line in text.split("\n"))
    reader, begun = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True), 1

    def numbered() -> Iterable[Row]:
        nonlocal begun
        for cells in reader:
            yield Row(begun, [cell.strip() for cell in cells])
            begun = reader.line_num + 1

    try:
        rows = keep_rows(numbered())
    except csv.Error as error:
        cause = (
            "a cell is too long" if "limit" in str(error) else "a cell that opens with a quote does not end with one"
        )
        raise InputError(f"line {begun}: {cause}") from None
    return Sheet(source, rows, None, delimiter, not text.endswith("\n"), notes)


def _delimiter(text: str) -> str:
    """The one in the longest run of lines, since a title or a footer may hold any."""
    unquoted = re.sub(r'"[^"]*"', "q", text[:1_000_000])
    lines = [line for line in unquoted.split("\n") if line.strip()][:_SAMPLE]

    def longest_run(delimiter: str) -> int:
        runs = groupby(delimiter in line for line in lines)
        return max((len(list(run)) for holds, run in runs if holds), default=0)

    best = max(_DELIMITERS, key=longest_run)
    is_spaced = all(re.fullmatch(r"(?:[\d.eE+\- ]|[Ii]nf|null)+", line) for line in lines[-2:]) and longest_run(" ") > 1
    return best if longest_run(best) else " " if is_spaced else ","
