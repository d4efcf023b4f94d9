"""Testing the columns of a table of stops against one another: those left out, and those taken on a vague header.

A column is taken where its header and its cells agree on one role. Where it could change the plan and they do not, the
table is refused with the options that settle it.
"""

import re
from collections.abc import Iterator
from itertools import permutations
from typing import NamedTuple

from routebound.instances.tables import advice, topics
from routebound.instances.tables.dates import DATED
from routebound.instances.tables.headers import WIDEST, Vocabulary, is_vague, resembles, spelling
from routebound.instances.tables.table import Table
from routebound.instances.tables.times import WINDOW_ROLES, split_window
from routebound.instances.tables.topics import has_time_unit, shared_words, speaks_of, words_of
from routebound.instances.text.cells import is_blank, readings
from routebound.instances.text.sheet import Cell, text_of
from routebound.instances.text.units import MINUTES
from routebound.instances.values.clock import parse_clock
from routebound.instances.values.errors import InputError

_UNITS = {*MINUTES, "hhmm", "hh", "mm", "ss"}
_DELIVERY = re.compile(r"(deliver(y|ies)?|drop(off)?|liefer)(qty|quantity|amount|weight|demand|load|menge)?")
_PLAIN = re.compile(r"-?\d{1,15}(\.\d+)?", re.A)  # most cells, which need no slower look


class Stakes(NamedTuple):
    """What can change the plan."""

    windows: bool
    service: bool
    loads: bool
    takes_pickups: bool  # and a second load


class _Figures(NamedTuple):
    """A column that holds numbers, durations or times of day."""

    place: int
    header: str
    values: list[float | None]
    are_of_day: bool

    @property
    def is_timely(self) -> bool:
        return speaks_of(self.header, topics.TIME | topics.HANDLING) or has_time_unit(self.header)


def _figure(cell: Cell) -> float | None:
    """Near enough for comparing columns, whatever the decimal mark and the date."""
    if isinstance(cell, float):
        return cell
    if _PLAIN.fullmatch(cell):
        return float(cell)
    dated = DATED.fullmatch(cell)
    if (minutes := parse_clock(dated["time"] if dated else cell)) is not None:
        return minutes
    return min(readings(re.sub(r"(?<=\d)\s*[a-zA-Z]{1,7}\.?$", "", cell)).values(), default=None)


def _figures(table: Table, place: int) -> _Figures | None:
    """A few cells, such as n/a, may hold something else."""
    cells = [row.at(place) for row in table.rows]
    known = {cell: _figure(cell) for cell in set(cells)}
    values = [known[cell] for cell in cells]
    if 2 * (len(values) - values.count(None)) <= sum(not is_blank(cell) for cell in cells):
        return None
    texts = [cell for cell in known if isinstance(cell, str) and not _PLAIN.fullmatch(cell)]
    are_of_day = any(DATED.fullmatch(text) or parse_clock(text) is not None for text in texts)
    return _Figures(place, table.headers[place], values, are_of_day)


def _spare(table: Table) -> list[_Figures]:
    """The columns that are left out, though nobody said so, and that could limit a plan."""
    places = [place for place, header in table.undecided.items() if not speaks_of(header, topics.OTHER)]
    return [found for place in places[:WIDEST] if (found := _figures(table, place))]


def _both(opens: _Figures, closes: _Figures) -> list[tuple[float, float]]:
    return [(a, b) for a, b in zip(opens.values, closes.values, strict=True) if a is not None and b is not None]


def _are_ordered(opens: _Figures, closes: _Figures) -> bool:
    pairs = _both(opens, closes)
    return opens.are_of_day == closes.are_of_day and all(a <= b for a, b in pairs) and any(a < b for a, b in pairs)


def _one_spans_all(pairs: list[tuple[float, float]]) -> bool:
    """As the depot's window does."""
    return len(set(pairs)) > 1 and (min(a for a, _ in pairs), max(b for _, b in pairs)) in pairs


def _are_alike(opens: _Figures, closes: _Figures) -> bool:
    """Neighbours whose numbers are of one size, and nested as windows are."""
    if closes.place != opens.place + 1 or any(speaks_of(each.header, topics.LOAD) for each in (opens, closes)):
        return False
    pairs = _both(opens, closes)
    latest = max(a for a, _ in pairs)
    return opens.are_of_day or (_one_spans_all(pairs) and latest >= min(b for _, b in pairs) / 4)


def _is_vacant(table: Table, role: str) -> bool:
    rivals = {"window": WINDOW_ROLES, "opens": ("window",), "closes": ("window",)}.get(role, ())
    return not any(each in table or each in table.chosen for each in (role, *rivals))


def settle_columns(table: Table, vocabulary: Vocabulary) -> None:
    """Before any time is read."""
    if "window" in table and "window" not in table.chosen and table.units["window"] == "lb":  # a lower bound
        del table.columns["window"]
    _settle_amounts(table)
    _test_vague_service(table, vocabulary)
    _settle_whole_windows(table, vocabulary)
    _take_ends(table)
    _take_service(table)
    for role in ("demand", "service", *WINDOW_ROLES):
        unit = table.units.get(role) if role in table and role not in table.chosen else None
        unit = None if unit == "lb" and role == "opens" else unit
        if unit and (unit in _UNITS) == (role == "demand") and len(unit) > 1:
            raise _question(table, table.header_of(role), f"is in {unit}, which is no unit for {role!r}", [role])


def _settle_amounts(table: Table) -> None:
    """A Pickup may as well be an address or a time. Beside one that is an amount, a Delivery is the demand."""

    def are_amounts(place: int) -> bool:
        return (found := _figures(table, place)) is not None and not found.are_of_day

    for role in ("pickup", "volume", "prize"):
        if role in table and role not in table.chosen and not are_amounts(table.columns[role]):
            del table.columns[role]
    for place, header in table.undecided.items() if "pickup" in table else ():
        if _is_vacant(table, "demand") and _DELIVERY.fullmatch(spelling(header)[0]) and are_amounts(place):
            table.take("demand", place)


def _test_vague_service(table: Table, vocabulary: Vocabulary) -> None:
    """A plain Duration may be that of the drive."""
    if "service" not in table or "service" in table.chosen:
        return
    header = table.header_of("service")
    remarks = set(words_of(" ".join(re.findall(r"[(\[][^)\]]*", header))))
    if not is_vague(header, vocabulary["service"]) or speaks_of(header, topics.AT_STOP):
        if remarks & (topics.TRAVEL - {"depot"}):
            raise _question(table, header, "speaks of travel as well as of the stop", ["service"])
    elif remarks & topics.TRAVEL:
        table.leave_out("service")
        table.notes.append(f"{table.sheet.source}: {header!r} is a time on the road, and so no service")
    elif remarks - _UNITS - topics.FILLERS - topics.TIME:
        raise _question(table, header, "may not be the time spent at a stop", ["service"])
    elif any(
        abs(place - table.columns["service"]) == 1 and spelling(other)[0] in ("distance", "dist", "km", "entfernung")
        for place, other in table.unused.items()
    ):
        raise _question(table, header, "stands beside a distance, so it may be a time on the road", ["service"])


def _settle_whole_windows(table: Table, vocabulary: Vocabulary) -> None:
    """Both ends in one cell."""
    for place, header in list(table.undecided.items())[:WIDEST]:
        texts = [text_of(row.at(place)) for row in table.rows if not is_blank(row.at(place))]
        if not texts or any(len(split_window(text)) != 2 for text in texts) or speaks_of(header, topics.OTHER):
            continue
        split = list(map(split_window, texts))
        pairs = [(a, b) for a, b in (map(_figure, ends) for ends in split) if a is not None and b is not None]
        if len(pairs) < len(split):
            continue
        words = set(words_of(header)) - _UNITS - topics.FILLERS
        is_known = any(resembles(header, vocabulary[role]) for role in WINDOW_ROLES) or bool(words & topics.TIME)
        if not _is_vacant(table, "window"):
            if words & topics.WINDOW and table.chosen.get("window") != "":
                raise _question(table, header, "looks like a second window, and a stop has only one", [])
        elif words & topics.WINDOW and words <= topics.TIME | topics.AT_STOP:
            table.take("window", place)
        elif is_known or (all(a <= b for a, b in pairs) and _one_spans_all(pairs)):
            raise _question(table, header, "holds pairs that look like windows", ["window"])


def _ends(table: Table) -> Iterator[tuple[_Figures, _Figures]]:
    """The pairs of columns that could complete the windows."""
    spare, vacant = _spare(table), [role for role in ("opens", "closes") if _is_vacant(table, role)]
    pairs = list(permutations(spare, 2)) if vacant[1:] else []
    if vacant == ["opens"] and "closes" in table and (known := _figures(table, table.columns["closes"])):
        pairs = [(each, known) for each in spare]
    if vacant == ["closes"] and "opens" in table and (known := _figures(table, table.columns["opens"])):
        pairs = [(known, each) for each in spare]
    for opens, closes in pairs:
        are_related = closes.place == opens.place + 1 or shared_words(opens.header, closes.header) is not None
        if are_related and _are_ordered(opens, closes):
            yield opens, closes


def _take_ends(table: Table) -> None:
    """Two columns whose headers are twins, as tw_begin and tw_end."""
    found = []
    for opens, closes in _ends(table):
        if (shared := shared_words(opens.header, closes.header)) is None:
            continue
        shared -= _UNITS
        own = set(words_of(opens.header)) - shared
        is_half_known = "opens" in table or "closes" in table
        is_named = bool(shared & topics.WINDOW) and shared <= topics.TIME | topics.AT_STOP
        are_bounds = shared <= {"time", "bound"} and "lower" in own and _one_spans_all(_both(opens, closes))
        if is_named or are_bounds or (is_half_known and (shared or len(min(own, key=len)) > 2) and "min" not in own):
            found.append((opens, closes))
    if len(found) == 1:
        for role, end in zip(("opens", "closes"), found[0], strict=True):
            if role not in table:
                table.take(role, end.place)


def _take_service(table: Table) -> None:
    def is_service(header: str) -> bool:
        words = set(words_of(header))
        is_length = words & topics.LENGTH or has_time_unit(header) or ("time" in words and words & topics.HANDLING)
        allowed = (topics.AT_STOP - {"wait", "waiting"}) | topics.LENGTH | topics.FILLERS | _UNITS | {"time"}
        is_a_moment = "time" in words and not words & (topics.HANDLING | topics.LENGTH | {"at", "on"})
        return bool(is_length and words & topics.AT_STOP and words <= allowed and not is_a_moment)

    found = [each for each in _spare(table) if is_service(each.header)] if _is_vacant(table, "service") else []
    if len(found) == 1:
        table.take("service", found[0].place)


def refuse_half_windows(table: Table) -> None:
    for opens, closes in _ends(table):
        shared = shared_words(opens.header, closes.header)
        are_twins = shared is not None and (shared <= topics.TIME | topics.AT_STOP | _UNITS or opens.are_of_day)
        # An opening with no closing would bind nothing, so its neighbour needs no further likeness.
        if are_twins or _are_alike(opens, closes) or ("opens" in table and not speaks_of(closes.header, topics.LOAD)):
            ends = {role: end.header for role, end in (("opens", opens), ("closes", closes)) if role not in table}
            raise _ends_question(table, ends, "times" if opens.are_of_day else "numbers that look like windows")


def _ends_question(table: Table, ends: dict[str, str], what: str) -> InputError:
    taking = " ".join(advice.column(role, header) for role, header in ends.items())
    leaving = " ".join(advice.option("ignore", header) for header in ends.values())
    cause = f"the unknown column {next(iter(ends.values()))!r} holds {what}"
    return table.fault(table.header, f"{cause}; give {taking} if that is what they are, or {leaving} to pass them over")


def refuse_unknown_times(table: Table) -> None:
    """Without a column that closes the windows, times of day in an unknown one are likely to be meant for it."""
    for place, header in table.undecided.items() if _is_vacant(table, "closes") else ():
        split = (split_window(text_of(row.at(place))) for row in table.rows)
        if ends := next((ends for ends in split if parse_clock(ends[0]) is not None), None):
            role = "window" if ends[1:] and "opens" not in table else "closes"
            raise _ends_question(table, {role: header}, "times")


def refuse_left_out(table: Table, vocabulary: Vocabulary, stakes: Stakes) -> None:
    """Columns of numbers whose headers speak of time or load."""
    for each in _spare(table):
        if not any(each.values) or speaks_of(each.header, topics.TRAVEL):
            continue
        if each.is_timely or each.are_of_day or _is_another_end(each):
            _refuse_time(table, each, stakes)
        elif stakes.loads and speaks_of(each.header, topics.LOAD | topics.PICKUP):
            _refuse_load(table, each.header, vocabulary, stakes.takes_pickups)


def _is_another_end(spare: _Figures) -> bool:
    """As opens2, or From 2."""
    words = words_of(spare.header)
    ends = [word for word in words if len(word) > 1 and word in (topics.OPENING | topics.CLOSING) - {"min", "max"}]
    return len(words) == 2 and len(ends) == 1 and any(map(str.isdigit, words))


def _refuse_time(table: Table, spare: _Figures, stakes: Stakes) -> None:
    header, words = spare.header, set(words_of(spare.header))
    if (
        words & {"min", "max"}
        and not words & (topics.TIME | topics.AT_STOP)
        and len(words) > 1
        and _has_twin(table, header)
    ):
        return  # the least and the most of something else
    is_length = bool(words & (topics.LENGTH | topics.HANDLING)) and not words & topics.WINDOW
    roles = ["service"] if stakes.service and _is_vacant(table, "service") and not spare.are_of_day else []
    if stakes.windows and not is_length and spare.is_timely:
        roles += [role for role in ("opens", "closes") if _is_vacant(table, role) and _fits(table, spare, role)]
    if roles:
        ends = {"opens": topics.OPENING, "closes": topics.CLOSING}
        roles.sort(key=lambda role: words.isdisjoint(ends.get(role, ())))  # the likeliest first
        raise _question(table, header, "holds numbers and speaks of time", roles)
    has_windows = any(role in table for role in WINDOW_ROLES)
    if stakes.windows and has_windows and (words & topics.WINDOW or _is_another_end(spare)):
        raise _question(table, header, "looks like part of a second window, and a stop has only one", [])
    if stakes.service and is_length and words & topics.AT_STOP and table.chosen.get("service") is None:
        cause = "looks like time spent at a stop" + f", beside {table.header_of('service')!r}" * ("service" in table)
        raise _question(table, header, f"{cause}; only one column can count, so add them up if both do", ["service"])


def _has_twin(table: Table, header: str) -> bool:
    return any(shared_words(*pair) for other in table.headers for pair in ((header, other), (other, header)))


def _fits(table: Table, spare: _Figures, role: str) -> bool:
    other = "closes" if role == "opens" else "opens"
    if other not in table or not (known := _figures(table, table.columns[other])):
        return role == "closes"  # an opening alone binds nothing
    return _are_ordered(spare, known) if role == "opens" else _are_ordered(known, spare)


def _refuse_load(table: Table, header: str, vocabulary: Vocabulary, takes_pickups: bool) -> None:
    if speaks_of(header, topics.PICKUP):
        if not takes_pickups:
            raise _question(table, header, "looks like pickups, which only vrptw, tdvrpm and td-bo-vrptw take", [])
        beside = f", beside {table.header_of('pickup')!r}" if "pickup" in table else ""
        raise _question(table, header, f"looks like pickups{beside}", ["pickup"])
    if _is_vacant(table, "demand"):
        cause = f"there is a capacity, but no stop has a demand; if {header!r} holds them"
        raise table.fault(table.header, f"{cause}, give {advice.column('demand', header)}")
    if "demand" in table and "demand" not in table.chosen:
        own = table.header_of("demand")
        if is_vague(own, vocabulary["demand"]) or "demand" in words_of(header):
            choices = " or ".join(advice.column("demand", each) for each in (own, header))
            raise table.fault(table.header, f"{own!r} and {header!r} could both be the demand; give {choices}")
        second = f"; {advice.column('volume', header)} and --set fleet.volume=V make it a second load"
        second *= takes_pickups and "volume" not in table
        table.notes.append(f"{table.sheet.source}: the capacity limits {own!r} alone, and not {header!r}{second}")


def _question(table: Table, header: str, cause: str, roles: list[str]) -> InputError:
    taking = " or ".join(advice.column(role, header) for role in roles)
    options = f"{taking} if that is what it is, or " * bool(roles) + advice.option("ignore", header)
    return table.fault(table.header, f"the column {header!r} {cause}; give {options} to pass it over")
