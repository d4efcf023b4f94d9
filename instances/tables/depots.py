"""Which row of a table of stops is the depot, and which are other depots and so no customers."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import NamedTuple

from routebound.instances.tables import advice
from routebound.instances.tables.advice import Question
from routebound.instances.tables.headers import word_set, words_of
from routebound.instances.tables.table import Table
from routebound.instances.text.cells import NO, YES, is_blank
from routebound.instances.text.sheet import Row
from routebound.instances.values.errors import InputError

_DEPOT = "depot|dépôt|entrepôt|depósito|warehouse|lager"
_BRANCH = r"\d+|[a-z]|[ivx]+|north|south|east|west|main|central|second|new|old|nord|sud|süd|ost|start|end|return"
_EXACTLY = re.compile(_DEPOT, re.I)
_ONE_OF_SEVERAL = re.compile(rf"(({_BRANCH})[\W_]+)?({_DEPOT})([\W_]*(\d+)|[\W_]+({_BRANCH})\)?)?", re.I)
_AMONG_WORDS = re.compile(rf"(?<![^\W_])({_DEPOT})(?![^\W\d_])", re.I)
_FLAGS = {"depot", "entrepot", "deposito", "warehouse", "lager", "hub"}
_CUSTOMERS = word_set("customer client stop shop store delivery drop dropoff drop-off kunde lieferung cliente")
_DELIVERIES = word_set("delivery drop dropoff drop-off lieferung")
_PICKUPS = frozenset(("pickup", "pick-up", "pick up", "collection", "abholung"))


class Depot(NamedTuple):
    place: int  # among the table's rows
    why: str
    others: list[int]


def asks_for_depot(header: str) -> bool:
    return not _FLAGS.isdisjoint(words_of(header))


def _kind_of(table: Table, row: Row) -> str:
    return unicodedata.normalize("NFKC", table.text(row, "kind")).lower().removesuffix(".0").rstrip(".")


def is_pickup(table: Table, row: Row) -> bool:
    return _kind_of(table, row) in _PICKUPS


def is_delivery(table: Table, row: Row) -> bool:
    return _kind_of(table, row) in _DELIVERIES


def settle_kinds(table: Table, has_vehicles: bool) -> None:
    """Ask about the words in the column of kinds that are not known."""
    if "kind" not in table or "kind" in table.chosen:
        return
    column, known = table.columns["kind"], {*_CUSTOMERS, *(_PICKUPS if "shipment" in table else ())}
    if asks_for_depot(table.header_of("kind")):
        labels = (table.text(row, role).lower().rstrip(".") for row in table.rows for role in ("name", "id"))
        # A number marks no depot, so it can name only one at which vehicles start.
        known |= {*YES, *NO, *(label for label in labels if has_vehicles or not label.isdigit())}
    words = dict.fromkeys(_kind_of(table, row) for row in table.rows if not is_blank(table.cell(row, "kind")))
    unknown = [word for word in words if word not in known and not _ONE_OF_SEVERAL.fullmatch(word)]
    if not unknown:
        return
    examples = ", ".join(repr(word[:30]) for word in unknown[:5])
    finding = f"the column {table.header_of('kind')!r} holds {examples}."
    if _PICKUPS.intersection(unknown):
        meaning = "A pickup goes back to the depot, unless a column 'shipment' gives it and a delivery one label."
    elif any(map(_ONE_OF_SEVERAL.fullmatch, words)):
        meaning = "Only its depots can be read, and every other stop is then an ordinary customer."
    else:
        table.release("kind", "If one of its words marks the depot, name that stop with --depot.")
        return
    table.questions.append(Question(f"{finding} {meaning}", table.choosing("kind", column)))


def find_depot(
    table: Table,
    names: Sequence[str | None],
    name: str | None,
    find: Callable[[str], int],
    starts: Sequence[int | None],
    bases: set[int],
) -> Depot:
    """`name` is what --depot says, and `find` gives the place of a stop by its name. `starts` has each vehicle's, if it
    states one, but for those that start anywhere. `bases` are all the stops at which one starts or ends. Those are not
    among the others."""
    rows = _Rows(table, names)
    if name is not None:
        numbered = re.fullmatch(r"(?:line|row|entry) (\d{1,9})", name) if name not in names else None
        place = next((k for k, row in enumerate(table.rows) if numbered and row.number == int(numbered[1])), None)
        try:
            place = find(name) if place is None else place
        except InputError as error:
            raise InputError(f"--depot: {error.with_flags}") from None
        others = [k for k in rows.others(place) if k not in bases]
        for k in sorted({*rows.marked, *rows.called} - {place, *others, *bases}):
            table.notes.append(f"{table.sheet.source}: {rows.label(k)} looks like a depot, and is served as a customer")
        return Depot(place, "as --depot says", others)
    starts = starts or [*sorted(bases), *rows.marked][:1] or [None]  # where no vehicle starts at one, any will do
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
        orders += table.resource_roles().values()
        self.idle = {k for k, row in enumerate(table.rows) if not any(self._has(row, role) for role in orders)}
        self.called = [k for k, name in enumerate(self._names) if _EXACTLY.fullmatch(name)]
        self.marked = self._marked() if "kind" in table else []

    def _marked(self) -> list[int]:
        """By the word; or under a header that asks for the depot, by a yes or by being named as that of others."""
        texts = [_kind_of(self._table, row) for row in self._table.rows]
        if asks_for_depot(self._table.header_of("kind")):
            said = {text for text in texts if not is_blank(text)}
            names = [name.lower().rstrip(".") for name in self._names]
            homes = said - {*YES, *NO}
            if homes and said <= set(names) and not any(map(str.isdigit, said)):
                return [k for k, name in enumerate(names) if name in said]
            if homes <= {"depot"}:
                return [k for k, text in enumerate(texts) if text in (*YES, "depot")]
        return [k for k, text in enumerate(texts) if _ONE_OF_SEVERAL.fullmatch(text)]

    def evident(self) -> tuple[int, str]:
        table, first = self._table, self._table.rows[0]
        if len(self.marked) == 1:
            return self.marked[0], f"marked under {table.header_of('kind')!r}"
        if not self.marked and len(self.called) == 1:
            return self.called[0], "by its name"
        if sure := self.marked or self.called:
            raise self.doubt(*sure[:2])
        likely = [k for k in sorted(self.idle) if _AMONG_WORDS.search(self._names[k])]
        has_service = "demand" not in table and self._has(first, "service")
        if not likely and (has_service or 0 not in self.idle):
            cause = f"no stop is called Depot, and this first one has a {'service' if has_service else 'demand'}"
            raise table.fault(first, f"{cause}; give {self._any_option}")
        if not likely:
            stop = f"the first stop, {self._names[0]!r}," if self._names[0] else "the first stop"
            table.notes.append(f"{table.sheet.source}: {stop} is taken as the depot; --depot names another")
            return 0, "as the first stop"
        if likely == [0] or (len(likely) == 1 and 0 not in self.idle):
            return likely[0], "by its name"
        raise self.doubt(*[*likely, 0][:2])

    def _has(self, row: Row, role: str) -> bool:
        """Whether the cell holds more than 0, however it is written."""
        return bool(re.search("[1-9]", self._table.text(row, role)))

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
        return has_kind or (self._has(own, "service") and not self._has(home, "service"))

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
        if other in self.others(one) and one in self.others(other):
            choice += ", and the other is left out"
        several = "; for several depots, each vehicle in the table of --fleet needs its start"
        return InputError(f"{places} could both be the depot; {choice}{several}")
