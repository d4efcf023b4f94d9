"""Excel workbooks, and opening a table of any kind."""

import io
import os
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from routebound.instances.text.decoding import decode, read_bytes, require_size
from routebound.instances.text.files import FilePath, naming
from routebound.instances.text.json_text import is_json, parse_json
from routebound.instances.text.replies import sheet_of_reply
from routebound.instances.text.sheet import Cell, Row, Sheet, cell_of, from_csv, from_python, keep_rows, text_of
from routebound.instances.values.errors import InputError, require_choice
from routebound.instances.values.limits import MAX_CUSTOMERS, MAX_TABLE_BYTES

_ZIP, _OLD_EXCEL = b"PK\3\4", b"\xd0\xcf\x11\xe0"
_FORMULA_END = re.compile(rb"</(?:\w+:)?f>")
# A program that cannot calculate saves 0 or nothing for each formula, and asks the spreadsheet to do it on opening.
_RECALCULATE = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
_REFERENCE = re.compile(r"[A-Za-z]\$?\d|[A-Z]:\$?[A-Z]|\[")  # to a cell, a column or a table
Merged = dict[int, dict[int, int]]  # by its first row and its column, a merged cell's last row


class Preview(NamedTuple):
    """For a workbook that holds an instance."""

    is_companion: Callable[[str], object]  # by its title, whether a sheet goes with the chosen one
    look_at: Callable[[Sheet], None]  # sees the beginning of each sheet, and may refuse it before the slow rest is read


class _Formula(str):
    """The text of a formula that was never worked out. It stands in for the value, so that none is made up."""


def split_sheet(path: FilePath) -> tuple[Path, str | None]:
    """`book.xlsx#Monday` is one sheet of a workbook, unless a file has that whole name."""
    text = os.fspath(path)
    cuts = (place for place, sign in enumerate(text) if sign == "#" and os.path.isfile(text[:place]))
    cut = None if os.path.exists(text) else next(cuts, None)
    return (Path(text), None) if cut is None else (Path(text[:cut]), text[cut + 1 :])


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def open_sheet(source: Any, what: str, encoding: str | None = None) -> Sheet:
    """One table: a file, a sheet of one, one in Python, or a routing service's reply. `what` is its option."""
    if isinstance(source, Mapping) and source.keys() & {"code", "error", "distances", "durations"}:
        with naming(what):
            return sheet_of_reply(what, source, what)
    if not isinstance(source, str | os.PathLike):
        return from_python(what, source)
    with naming(source):
        file, title = split_sheet(source)
        data = read_bytes(file, MAX_TABLE_BYTES)
        if title is None and not is_workbook(data):
            if is_json((decoded := decode(data, encoding)).text):
                return sheet_of_reply(str(source), parse_json(decoded.text), what)
            return from_csv(str(source), decoded)
        sheets = sheets_of(str(source), data, title, encoding)
        if len(sheets) > 1:
            raise several_sheets(sheets, "hold something")
        require_worked_out(sheets[0])
        return sheets[0]


def require_worked_out(sheet: Sheet) -> None:
    """Refuse a sheet that has a formula whose value is not known."""
    from openpyxl.utils import get_column_letter

    header = next((row for row in sheet.rows if row.filled > 1), sheet.rows[0])
    for row in sheet.rows:
        for column, cell in enumerate(row.cells):
            if isinstance(cell, _Formula) and not _is_column_total(cell, letter := get_column_letter(column + 1)):
                name = header.at(column) if header.number < row.number else ""
                label = repr(text_of(name)[:40]) if name != "" else letter
                raise InputError(
                    f"{sheet.place(row)}, column {label}: the formula {cell[:40]!r} has no saved value, since it was "
                    "never worked out; open the file in a spreadsheet, have it recalculate, and save it"
                )


def _is_column_total(formula: str, letter: str) -> bool:
    """Whether it sums its own column, as in a row of totals. Such a row is not read."""
    cell = rf"\$?{letter}\$?\d+"
    return bool(re.fullmatch(rf"=(SUM\(|SUBTOTAL\(\d+, ?)({cell}:{cell}|\w*\[[^]]+\])\)", formula, re.I))


def several_sheets(sheets: list[Sheet], what: str) -> InputError:
    titles = ", ".join(repr(sheet.title) for sheet in sheets)
    return InputError(f"the sheets {titles} all {what}; choose one, as in {sheets[0].source}#{sheets[0].title}")


def is_same_sheet(one: Sheet, other: Sheet) -> bool:
    """However often, and under whatever name, its workbook was opened."""
    if one.title is None or one.title != other.title:
        return one is other
    return split_sheet(one.source)[0].resolve() == split_sheet(other.source)[0].resolve()


def sheets_of(
    source: str, data: bytes, title: str | None, encoding: str | None, preview: Preview | None = None
) -> list[Sheet]:
    """Those that hold anything and are not hidden; or else the one with this title."""
    if not is_workbook(data):
        if title is not None:
            raise InputError("this is no workbook, so it has no sheets")
        return [from_csv(source, decode(data, encoding))]
    if data.startswith(_OLD_EXCEL):
        raise InputError("this is an old .xls workbook, or one with a password; save it as .xlsx or as CSV")
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            sheets = [sheet for sheet in _read(source, data, title, preview) if sheet.rows]
    except InputError:
        raise
    except Exception:  # openpyxl lets through whatever its parts raise
        raise InputError("this workbook is damaged or cut short, or is no .xlsx file") from None
    if not any(title is None or sheet.is_chosen for sheet in sheets):
        raise InputError("the workbook is empty" if title is None else "the sheet is empty")
    return sheets


def _read(source: str, data: bytes, title: str | None, preview: Preview | None) -> Iterator[Sheet]:
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        require_size(
            sum(part.file_size for part in archive.infolist() if "media/" not in part.filename), MAX_TABLE_BYTES
        )
        if "content.xml" in archive.namelist():
            raise InputError("this is an OpenDocument file; save it as .xlsx or as CSV")
        parts = archive.namelist()
        has_formulas = any(_FORMULA_END.search(archive.read(name)) for name in parts if "worksheets/" in name)
        are_stale = any(_RECALCULATE.search(archive.read(name)) for name in parts if name.endswith("workbook.xml"))
    values = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    formulas = load_workbook(io.BytesIO(data), read_only=True, keep_links=False) if has_formulas else None
    if title is not None:
        title = next((own for own in values.sheetnames if own.casefold() == title.casefold()), title)
        require_choice("sheet", title, values.sheetnames)
    for sheet in values.worksheets:
        is_wanted = title is None or (preview and preview.is_companion(sheet.title))
        if sheet.title == title or (sheet.sheet_state == "visible" and is_wanted):
            merged, hidden = _layout(data, sheet)
            rows = _filled_down(_rows(sheet, formulas and formulas[sheet.title], are_stale), merged)
            first = keep_rows(islice(rows, 2 * MAX_CUSTOMERS))
            if preview:
                preview.look_at(Sheet(source, first, sheet.title))
            kept = keep_rows(rows, first)
            notes = [f"hidden rows are read too, and it has {hidden:,}"] * bool(hidden)
            notes += ["a merged cell counts in each of its rows"] * any(row.merged for row in kept)
            said = tuple(f"{source}: sheet {sheet.title!r}: {note}" for note in notes)
            yield Sheet(source, kept, sheet.title, notes=said, is_chosen=sheet.title == title)


def _layout(data: bytes, sheet: Any) -> tuple[Merged, int]:
    """The cells merged downwards, and how many rows are hidden. openpyxl tells neither unless it loads everything."""
    from openpyxl.utils import range_boundaries

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        xml = archive.read(sheet._worksheet_path)
    merged: Merged = {}
    for cells in re.findall(rb'mergeCell ref="(\w+:\w+)"', xml):
        column, top, _, bottom = range_boundaries(cells.decode())
        merged.setdefault(top, {})[column - 1] = bottom
    return merged, len(re.findall(rb'row [^>]*hidden="(?:1|true)"[^>/]*><', xml))


def _filled_down(rows: Iterator[Row], merged: Merged) -> Iterator[Row]:
    """A merged cell counts in each of its rows that has anything of its own."""
    carried: dict[int, tuple[int, Cell]] = {}  # by column: the last row, and the value
    for row in rows:
        number, cells = row.number, row.cells
        carried = {column: each for column, each in carried.items() if number <= each[0]}
        for column, (_, value) in carried.items() if cells else ():
            cells += [""] * (column + 1 - len(cells))
            cells[column] = value
        yield row._replace(merged=tuple(carried))
        carried |= {
            k: (last, cells[k]) for k, last in merged.get(number, {}).items() if cells[k : k + 1] not in ([], [""])
        }


def _rows(sheet: Any, formulas: Any, are_stale: bool) -> Iterator[Row]:
    """`formulas` is the same sheet, opened for its formulas. `are_stale` says that their saved values mean nothing."""
    for each in filter(None, (sheet, formulas)):
        each.reset_dimensions()  # many programs state them wrongly
    written = formulas.iter_rows() if formulas else None
    for number, cells in enumerate(sheet.iter_rows(), start=1):
        sources = next(written) if written else [None] * len(cells)
        row = [_cell(cell, source, are_stale) for cell, source in zip(cells, sources, strict=True)]
        is_struck = any(value != "" and _is_struck(cell) for cell, value in zip(cells, row, strict=True))
        while row and row[-1] == "":
            row.pop()
        yield Row(number, row, is_struck=is_struck)


def _is_struck(cell: Any) -> bool:
    try:
        return bool(cell.font.strike)
    except IndexError:  # some programs write no fonts
        return False


def _cell(cell: Any, source: Any, is_stale: bool) -> Cell:
    lacks_value = cell.value is None and cell.data_type == "n"  # a formula whose value is an empty text has a type
    if source is not None and source.data_type == "f" and (is_stale or lacks_value):
        text = str(getattr(source.value, "text", source.value))  # an array formula is an object
        # openpyxl saves any text that begins with = as a formula with no value. It may be meant as a name, and
        # where a number is needed it is refused as that.
        return text if lacks_value and not _REFERENCE.search(text) else _Formula(text)
    value = cell_of(cell.value)
    return f"{100 * value:.12g}%" if isinstance(value, float) and (cell.number_format or "").endswith("%") else value
