"""A sheet with its header found, and its columns known by their roles."""

import re
from collections.abc import Callable, Container, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import TypeVar

from routebound.instances.core.account import Column, TableAccount
from routebound.instances.schema.draft import Draft
from routebound.instances.schema.reading import OF_FLEET, PREFIXES, Reading
from routebound.instances.tables import advice
from routebound.instances.tables.advice import Question
from routebound.instances.tables.headers import WIDEST, Vocabulary, find_header, headers_of, is_lower, spelling
from routebound.instances.text.cells import DECIMALS, evident_mark, is_blank, is_number, number_of
from routebound.instances.text.sheet import Cell, Row, Sheet, text_of
from routebound.instances.values.errors import InputError, nearest
from routebound.instances.values.names import tidy

T = TypeVar("T")

_TOTALS = re.compile(r"(grand )?(totals?|sum|summe|gesamt|totaal|totale|somme|suma):?", re.I)
LABELS = "name", "id", "customer"  # a second column that could be one of these does no harm
_AMOUNTS = "demand", "pickup", "prize", "count", "weight", "volume"
USES, LIMITS = "uses.", "limits."  # before a resource's name, in a role of the stops and in one of the vehicles
DEGREES = "lat", "lon"
WINDOW_ROLES = "window", "opens", "closes"


class Table:
    def __init__(
        self,
        sheet: Sheet,
        vocabulary: Vocabulary,
        decimal: str | None = None,
        chosen: Mapping[str, str] | None = None,
        holds: str = "stops",
        reading: Reading | None = None,
    ) -> None:
        """`chosen` gives some roles their headers; an empty one leaves the role without a column. `reading` comes
        with the tables of an instance, and says which columns and rows to pass over."""
        self.sheet, self.vocabulary, self.holds = sheet, vocabulary, holds
        self._decimal, self.notes = decimal, list(sheet.notes)
        self.questions: list[Question] = []
        self.contested: set[str] = set()  # the roles that several columns could have
        self.objections: dict[int, str] = {}  # by column, why it cannot have the role that its header names
        self.descriptive: set[int] = set()
        self.without_content: set[int] = set()
        self.chosen = {role: header for role, header in (chosen or {}).items() if role in vocabulary}
        place, roles = find_header(sheet, vocabulary, self.chosen)
        if not roles:
            examples = ", ".join(spellings.split()[0] for spellings in list(vocabulary.values())[:6])
            raise InputError(f"no row is a header with columns such as {examples}")
        self.header, self.may_choose = sheet.rows[place], chosen is not None
        self.rows = [row for row in sheet.rows[place + 1 :] if row.cells != self.header.cells]
        lower = self.rows.pop(0) if self.rows and is_lower(self.rows[0], vocabulary) else None
        self.headers = headers_of(self.header, lower, vocabulary)
        last_named = max(k for k, header in enumerate(self.headers) if header)
        self._name_bare_columns()
        ignored = reading.ignored_in(holds) if reading else []
        self._ignored = {column for header in ignored for column in self._called(header)}
        self.rows_left_out: list[str] = []
        self.columns: dict[str, int] = {}
        self._assign()
        self._column_units = [spelling(header)[1] for header in self.headers]
        self._refuse_data_above(sheet.rows[:place])
        self._take_units_row()
        self.units = {role: self._column_units[column] for role, column in self.columns.items()}
        self._refuse_ragged_rows(last_named)
        self._refuse_split_headers(vocabulary)
        self.dropped: list[Row] = []
        if reading and reading.struck_rows == "drop":
            self._drop_struck_rows()

    def __contains__(self, role: str) -> bool:
        return role in self.columns

    def resource_roles(self) -> dict[str, str]:
        """By the name of each resource that has a column here, that column's role."""
        roles = sorted((role for role in self.columns if role.startswith((USES, LIMITS))), key=self.columns.__getitem__)
        return {role.partition(".")[2]: role for role in roles}

    def _refuse_split_headers(self, vocabulary: Vocabulary) -> None:
        """A text that was split at its spaces has every later header over the wrong column."""
        if any(row.filled >= self.header.filled for row in self.rows):
            return
        known = {word for spellings in vocabulary.values() for word in spellings.split()}
        for column, header in self.unused.items():
            both = f"{self.headers[column - 1]} {header}"
            if column and spelling(header)[0] in ("time", "date") and spelling(both)[0] in known - {"time", "date"}:
                raise self.fault(self.header, f"the header {both!r} is split over two columns; join it")

    def _name_bare_columns(self) -> None:
        """So that each can be chosen, and none is passed over without a word."""
        width = min(max((len(row.cells) for row in self.rows), default=0), WIDEST)
        self.headers += [""] * (width - len(self.headers))
        for column in range(width):
            if not self.headers[column] and any(row.at(column) != "" for row in self.rows):
                self.headers[column] = f"column {column + 1}"

    def _called(self, header: str) -> list[int]:
        if found := [k for k, own in enumerate(self.headers) if own and own.casefold() == tidy(header).casefold()]:
            return found
        hint = f"the nearest is {nearest(header, self.headers)!r}"
        raise self.fault(self.header, f"no column is called {header!r}; {hint}")

    def _assign(self) -> None:
        self.columns |= {role: self._called(header)[0] for role, header in self.chosen.items() if header}
        for column in self._ignored.intersection(self.columns.values()):
            raise InputError(f"--column and --ignore both name {self.headers[column]!r}; give one of them")
        spellings = {column: spelling(header)[0] for column, header in self.undecided.items()}
        for role in (role for role in self.vocabulary if role not in self.chosen):
            for tier in self.vocabulary[role].split("|"):
                found = [column for word in tier.split() for column in spellings if spellings[column] == word]
                if not found:
                    continue
                self.columns[role] = found[0]
                if len(found) > 1 and role not in LABELS:
                    self._ask_which(role, sorted(found))
                del spellings[found[0]]
                break

    def _ask_which(self, role: str, rivals: list[int]) -> None:
        cause = f"{' and '.join(repr(self.headers[column]) for column in rivals)} could each be the {role}"
        if not self.may_choose or len({self.headers[column].casefold() for column in rivals}) < len(rivals):
            raise self.fault(self.header, f"{cause}; rename one")
        choices = []
        for column in rivals:
            others = (self.ignoring(other) for other in rivals if other != column)
            choices.append(" ".join([self.choosing(role, column), *others]))
        text = f"{cause}. If only one should count, give {' or '.join(choices)} to choose it."
        if role == "demand":
            text += " If both should, give each a limit of the same name among the vehicles."
        elif role == "capacity":
            text += " If both should, give the stops a column of the same name for the second."
        self.questions.append(Question(text, None))
        self.contested.add(role)
        self._ignored.update(rivals)  # so that they are not asked about twice

    def _drop_struck_rows(self) -> None:
        self.dropped = [row for row in self.rows if row.is_struck]
        self.rows = [row for row in self.rows if not row.is_struck]
        for row in self.dropped:
            self.leave_out_row(row, "struck through")

    @property
    def role_prefix(self) -> str:
        return OF_FLEET if self.holds == "vehicles" else ""

    def choosing(self, role: str, column: int) -> str:
        """The option that gives a column this role."""
        return advice.column(self.role_prefix + role, self.headers[column])

    def ignoring(self, column: int) -> str:
        """The option that passes a column over. One of the stops needs no prefix, unless it seems to have one."""
        header = self.headers[column]
        if self.holds == "stops" and not header.lower().startswith(tuple(PREFIXES.values())):
            return advice.option("ignore", header)
        return advice.option("ignore", PREFIXES[self.holds] + header)

    def could_be(self, column: int, role: str) -> bool:
        return spelling(self.headers[column])[0] in self.vocabulary.get(role, "").split()

    def is_vacant(self, role: str) -> bool:
        """Whether a column could still take this role."""
        rivals = {"window": WINDOW_ROLES, "opens": ("window",), "closes": ("window",)}.get(role, ())
        return not any(each in self or each in self.chosen for each in (role, *rivals))

    def texts_in(self, column: int) -> list[str]:
        """The cells that are not empty."""
        return [text_of(row.at(column)) for row in self.rows if not is_blank(row.at(column))]

    def states(self, role: str) -> bool:
        return role in self and bool(self.texts_in(self.columns[role]))

    def header_of(self, role: str) -> str:
        return self.headers[self.columns[role]]

    def take(self, role: str, column: int) -> None:
        self.columns[role], self.units[role] = column, self._column_units[column]
        vars(self).pop("_marks", None)

    def release(self, role: str, objection: str) -> None:
        """Make a column unknown again, as it cannot have the role that its header names."""
        if role in self and role not in self.chosen:
            self.objections[self.columns.pop(role)] = objection

    def leave_out(self, role: str) -> None:
        if role in self:
            self._ignored.add(self.columns.pop(role))

    def leave_out_row(self, row: Row, what: str) -> None:
        self.rows_left_out.append(f"{self.place(row)} ({what})")
        self.notes.append(f"{self.sheet.source}: {self.place(row)} is {what}, and was passed over")

    def account(self, holds: str, units: Mapping[str, str | None] | None = None) -> TableAccount:
        """`units` are those that the headers do not tell."""
        known = {**self.units, **(units or {})}
        roles = sorted(self.columns, key=self.columns.__getitem__)
        columns = tuple(Column(self.header_of(role), role, known.get(role)) for role in roles)
        kept = sorted(self.descriptive) if holds == "stops" else []
        left_out = tuple(header for column, header in self.unused.items() if column not in kept)
        descriptions = tuple(self.headers[column] for column in kept)
        return TableAccount(holds, self.sheet.name, columns, left_out, tuple(self.rows_left_out), descriptions)

    def report_to(self, draft: Draft, units: Mapping[str, str | None] | None = None) -> None:
        self.note_unused()
        draft.notes += self.notes
        draft.tables.append(self.account(self.holds, units))

    @property
    def undecided(self) -> dict[int, str]:
        """The unused columns that are not left out on purpose."""
        return {column: header for column, header in self.unused.items() if column not in self._ignored}

    @property
    def unused(self) -> dict[int, str]:
        used = set(self.columns.values())
        return {k: header for k, header in enumerate(self.headers) if header and k not in used}

    def note_unused(self, known: Container[str] = ()) -> None:
        harmless = self.descriptive | self.without_content
        headers = [header for column, header in self.unused.items() if column not in harmless]
        if unknown := [repr(header) for header in headers if header.lower() not in known]:
            self.notes.append(f"{self.sheet.source}: columns passed over: {', '.join(unknown)}")

    def require(self, *roles: str) -> None:
        if missing := [role for role in roles if role not in self]:
            raise self.fault(self.header, f"the header has no column {missing[0]!r}, or none by a known name")
        if not self.rows:
            raise self.fault(self.header, "there are no rows under the header")

    def _refuse_data_above(self, rows: list[Row]) -> None:
        for row in rows:
            if sum(is_number(row.at(column)) for column in self.columns.values()) > 1:
                raise self.fault(row, f"this row of data stands above the header ({self.sheet.place(self.header)})")

    def _take_units_row(self) -> None:
        first = self.rows[0]._replace(cells=self.rows[0].own) if self.rows else None
        if first is None or any(not is_blank(self.cell(first, role)) for role in (*LABELS, "product", "route")):
            return
        cells = {role: text_of(self.cell(first, role)) for role in self.columns}
        if not any(re.search(r"(?<![a-zA-Z])\d", cell) for cell in cells.values()):
            for column, unit in enumerate(self._column_units):
                self._column_units[column] = unit or spelling(f"({text_of(first.at(column)).strip('()[]')})")[1]
            del self.rows[0]

    def _refuse_ragged_rows(self, last_named: int) -> None:
        if not self.sheet.delimiter:  # then a cell cannot have slipped into the wrong column
            return
        width, lengths = max(len(self.header.cells), last_named + 1), {len(row.cells) for row in self.rows}
        for row in self.rows:
            if any(row.cells[last_named + 1 :]) or (len(row.cells) > width and len(lengths) > 1):
                cause = f"is there a {self.sheet.delimiter!r} in a name or a number? Such a cell needs quotes"
                raise self.fault(row, f"{len(row.cells)} cells under a header of {last_named + 1}: {cause}")
        if self.sheet.ends_abruptly and self.rows and len(self.rows[-1].cells) <= max(self.columns.values()):
            raise self.fault(self.rows[-1], "the file ends too early, in the middle of this row")

    def drop_totals(self, *amounts: str, by_name: bool = False) -> None:
        """A last row that is called Total and has no place of its own; or, without coordinates, adds up an amount.
        `by_name`: no true row could be called so."""
        if len(self.rows) < 2 or not any(_TOTALS.fullmatch(text_of(cell)) for cell in self.rows[-1].cells):
            return
        *above, last = self.rows

        def adds_up(role: str) -> bool:
            if not all(is_number(cell) or is_blank(cell) for cell in (self.cell(row, role) for row in self.rows)):
                return False
            *values, total = (self.number(row, role) or 0.0 for row in self.rows)
            return bool(total) and abs(sum(values) - total) <= 1e-6 * abs(total)

        placed = [role for role in ("x", "y", *DEGREES) if role in self]
        is_nowhere = all(is_blank(self.cell(last, role)) or adds_up(role) for role in placed)
        if is_nowhere and (by_name or placed or any(adds_up(role) for role in amounts if role in self)):
            self.leave_out_row(last, "a row of totals")
            self.rows = above

    def cell(self, row: Row, role: str) -> Cell:
        return row.at(self.columns[role]) if role in self else ""

    def text(self, row: Row, role: str) -> str:
        return tidy(text_of(self.cell(row, role)))

    def is_merged(self, row: Row, role: str) -> bool:
        """With the cell above it."""
        return self.columns.get(role) in row.merged

    def number(self, row: Row, role: str) -> float | None:
        if (role in _AMOUNTS or role.startswith(USES)) and self.is_merged(row, role):
            raise self.fault(row, "this merged cell could count once, or in each of its rows; unmerge it", role)
        if role in DEGREES:  # they have no thousands
            return self.value(row, role, lambda cell: number_of(cell, "," if "," in text_of(cell) else "."))
        return self.value(row, role, lambda cell: number_of(cell, self.mark(role)))

    def whole(self, row: Row, role: str) -> int | None:
        if (number := self.number(row, role)) is not None and not number.is_integer():
            raise self.fault(row, f"expected a whole number, found {self.text(row, role)!r}", role)
        return None if number is None else int(number)

    def value(self, row: Row, role: str, parse: Callable[[Cell], T]) -> T | None:
        with self.at(row, role):
            return None if is_blank(cell := self.cell(row, role)) else parse(cell)

    def needed(self, row: Row, role: str, value: T | None) -> T:
        if value is None or value == "":
            raise self.fault(row, "the cell is empty", role)
        return value

    def mark(self, role: str) -> str | None:
        """The decimal mark for a column's ambiguous numbers: its own, or else the table's."""
        return DECIMALS.get(self._decimal or "") or self._marks.get(role) or self._marks[""]

    @cached_property
    def _marks(self) -> dict[str, str | None]:
        cells = {role: [self.cell(row, role) for row in self.rows] for role in self.columns if role not in LABELS}
        marks = {role: evident_mark(own) for role, own in cells.items()}
        # Degrees are often pasted from a map, with points, into a table of decimal commas.
        plain = (cell for role, own in cells.items() if role not in DEGREES for cell in own)
        return marks | {"": table_mark(self.sheet, list(plain))}

    def place(self, row: Row, role: str | None = None) -> str:
        column = f", column {self.header_of(role)[:40]!r}" if role and role in self else ""
        return self.sheet.place(row) + column

    def fault(self, row: Row, cause: str, role: str | None = None) -> InputError:
        return InputError(f"{self.place(row, role)}: {cause}")

    @contextmanager
    def at(self, row: Row, role: str | None = None) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise self.fault(row, error.with_flags, role) from None


def table_mark(sheet: Sheet, cells: list[Cell]) -> str | None:
    """Where commas part the cells and no number holds one, a point is a decimal point."""
    has_commas = any(isinstance(cell, str) and "," in cell and is_number(cell) for cell in cells)
    return evident_mark(cells) or ("." if sheet.delimiter in (",", " ") and not has_commas else None)
