"""Which row of a table of stops is the depot, and which are other depots and so no customers."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from routebound.instances.tables import advice
from routebound.instances.tables.headers import WIDEST
from routebound.instances.tables.table import Table
from routebound.instances.tables.topics import words_of
from routebound.instances.text.cells import NO, YES, is_blank
from routebound.instances.text.sheet import Row, text_of
from routebound.instances.values.errors import InputError
from routebound.instances.values.names import tidy

_DEPOT = "depot|dépôt|entrepôt|depósito|warehouse|lager"
_BRANCH = r"\d+|[a-z]|[ivx]+|north|south|east|west|main|central|second|new|old|nord|sud|süd|ost|start|end|return"
_EXACTLY = re.compile(_DEPOT, re.I)
_ONE_OF_SEVERAL = re.compile(rf"(({_BRANCH})[\W_]+)?({_DEPOT})([\W_]*(\d+)|[\W_]+({_BRANCH})\)?)?", re.I)
_AMONG_WORDS = re.compile(rf"(?<![^\W_])({_DEPOT})(?![^\W\d_])", re.I)
_PERHAPS = re.compile(r"hub|dc|distribution cent(er|re)|base|home|start|origin|source|plant|yard|garage|hq|d", re.I)
_FLAGS = {"depot", "entrepot", "deposito", "warehouse", "lager", "hub"}
_KINDS = {"type", "kind", "role", "typ", "category", "class"}


class Depot(NamedTuple):
    place: int  # among the table's rows
    why: str
    others: list[int]


def asks_for_depot(header: str) -> bool:
    return not _FLAGS.isdisjoint(words_of(header))


def find_depot(
    table: Table,
    names: Sequence[str | None],
    name: str | None,
    find: Callable[[str], int],
    starts: Sequence[int | None],
    bases: set[int],
) -> Depot:
    """`name` is what --depot says, and `find` gives the place of a stop by its name. `starts` has each vehicle's, if it
    states one, and `bases` are all the stops at which one starts or ends. Those are not among the others."""
    rows = _Rows(table, names)
    if name is not None:
        numbered = re.fullmatch(r"(?:line|row|entry) (\d{1,9})", name) if name not in names else None
        place = next((k for k, row in enumerate(table.rows) if numbered and row.number == int(numbered[1])), None)
        try:
            place = find(name) if place is None else place
        except InputError as error:
            raise InputError(f"--depot: {error}") from None
        others = [k for k in rows.others(place) if k not in bases]
        for k in sorted({*rows.marked, *rows.called} - {place, *others, *bases}):
            table.notes.append(f"{table.sheet.source}: {rows.label(k)} looks like a depot, and is served as a customer")
        return Depot(place, "as --depot says", others)
    if None not in starts:
        place = min(start for start in starts if start is not None)
        others = sorted({*rows.others(place), *rows.idle.intersection(rows.called)} - bases)
        return Depot(place, "as the vehicles say", others)
    place, why = rows.evident()
    if others := [k for k in rows.others(place) if k not in bases or k in starts]:
        raise rows.doubt(place, others[0])
    return Depot(place, why, [])


class _Rows:
    def __init__(self, table: Table, names: Sequence[str | None]) -> None:
        self._table, self._names = table, [name or "" for name in names]
        orders = [role for role in ("demand", "pickup", "volume", "prize") if role in table]
        self.idle = {k for k, row in enumerate(table.rows) if not any(table.number(row, role) for role in orders)}
        self.called = [k for k, name in enumerate(self._names) if _EXACTLY.fullmatch(name)]
        self.marked = self._marks_in(table.columns["kind"]) if "kind" in table else []
        if not self.marked and "kind" not in table.chosen:
            self._take_marks()

    def _texts(self, column: int) -> list[str]:
        return [tidy(text_of(row.at(column))).lower() for row in self._table.rows]

    def _marks_in(self, column: int) -> list[int]:
        """By the word, by a yes under a header that asks, or by being named there as the depot of others."""
        texts = self._texts(column)
        if asks_for_depot(self._table.headers[column]):
            said = {text.removesuffix(".0") for text in texts if not is_blank(text)}
            homes = said - {*YES, *NO}
            if homes and said <= {name.lower() for name in self._names} and not any(map(str.isdigit, said)):
                return [k for k, name in enumerate(self._names) if name.lower() in said]
            if homes <= {"depot"}:
                return [k for k, text in enumerate(texts) if text.removesuffix(".0") in (*YES, "depot")]
        return [k for k, text in enumerate(texts) if _ONE_OF_SEVERAL.fullmatch(text)]

    def _take_marks(self) -> None:
        """From a column of any header. A few stops that take nothing are marked, and not those served from a depot."""
        table = self._table
        for column in list(table.undecided)[:WIDEST]:
            marked = self._marks_in(column)
            is_few = 0 < len(marked) <= max(1, len(table.rows) // 2) and self.idle.issuperset(marked)
            if is_few and (not self.called or set(self.called) & set(marked) or "demand" in table):
                table.take("kind", column)
                self.marked = marked
                return

    def _hinted(self) -> list[int]:
        """The one stop, other than the first, that a column of kinds sets apart."""
        table = self._table
        for column in [*([table.columns["kind"]] if "kind" in table else []), *list(table.undecided)[:WIDEST]]:
            texts = self._texts(column)
            counts, is_kind = Counter(texts), not _KINDS.isdisjoint(words_of(table.headers[column]))
            for k in sorted(self.idle - {0}) if counts[texts[0]] > 1 else ():
                is_named = bool(_PERHAPS.fullmatch(texts[k])) and (is_kind or len(texts[k]) > 1 or texts[0] == "c")
                if counts[texts[k]] == 1 and (is_named or (is_kind and len(counts) == 2 and texts[0] and texts[k])):
                    return [k]
        return []

    def evident(self) -> tuple[int, str]:
        table, first = self._table, self._table.rows[0]
        if len(self.marked) == 1:
            return self.marked[0], f"marked under {table.header_of('kind')!r}"
        if not self.marked and len(self.called) == 1:
            return self.called[0], "by its name"
        if sure := self.marked or self.called:
            raise self.doubt(*sure[:2])
        likely = [k for k in sorted(self.idle) if _AMONG_WORDS.search(self._names[k])]
        hinted = [] if likely else self._hinted()
        has_service = "demand" not in table and self._has_service(first)
        if not likely and (has_service or 0 not in self.idle):
            cause = f"no stop is called Depot, and this first one has a {'service' if has_service else 'demand'}"
            raise table.fault(first, f"{cause}; give {self._option(hinted[0]) if hinted else self._any_option}")
        if hinted:
            raise self.doubt(hinted[0], 0)
        if not likely:
            stop = f"the first stop, {self._names[0]!r}," if self._names[0] else "the first stop"
            table.notes.append(f"{table.sheet.source}: {stop} is taken as the depot; --depot names another")
            return 0, "as the first stop"
        if likely == [0] or (len(likely) == 1 and 0 not in self.idle):
            return likely[0], "by its name"
        raise self.doubt(*[*likely, 0][:2])

    def _has_service(self, row: Row) -> bool:
        return bool(re.search("[1-9]", self._table.text(row, "service")))

    def others(self, depot: int) -> list[int]:
        """Marked as the depot is; or else with nothing to deliver, and marked or named as one."""
        table, names = self._table, self._names
        kinds = [table.text(row, "kind").lower() for row in table.rows]
        found = {k for k in self.marked if k in self.idle or (depot in self.marked and kinds[k] == kinds[depot])}
        if "demand" in table:
            found |= {k for k in self.idle if _AMONG_WORDS.search(names[k]) and not self._is_customer(k, depot)}
        elif _AMONG_WORDS.search(names[depot]):  # every stop is idle, so the name alone must tell
            found |= {k for k in self.idle if _ONE_OF_SEVERAL.fullmatch(names[k]) and not self._is_customer(k, depot)}
        return sorted(found - {depot})

    def _is_customer(self, place: int, depot: int) -> bool:
        """Whatever its name: it has a kind that is not the depot's, or work to be done where the depot has none."""
        table = self._table
        own, home = table.rows[place], table.rows[depot]
        has_kind = bool(self.marked and table.text(own, "kind"))
        return has_kind or (self._has_service(own) and not self._has_service(home))

    def label(self, place: int) -> str:
        where = self._table.place(self._table.rows[place])
        return f"{self._names[place]!r} on {where}" if self._names[place] else where

    def _option(self, place: int) -> str:
        name = self._names[place]
        is_own = name and self._names.count(name) == 1
        return advice.option("depot", name if is_own else self._by_row(self._table.rows[place].number))

    def _by_row(self, number: object) -> str:
        return f"{self._table.sheet.row_noun} {number}"

    @property
    def _any_option(self) -> str:
        return "--depot NAME" if any(self._names) else advice.option("depot", self._by_row("N"))

    def doubt(self, one: int, other: int) -> InputError:
        places = " and ".join(self._table.place(self._table.rows[k]) for k in (one, other))
        choice = f"give {self._option(one)} or {self._option(other)}"
        effect = ", and the other is left out" * (other in self.others(one) and one in self.others(other))
        several = "; for several depots, each vehicle in the table of --fleet needs its start"
        return InputError(f"{places} could both be the depot; {choice}{effect}{several}")
