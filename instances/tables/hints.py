"""What a refusal tells the user about an unknown column. A hint never decides how a table is read."""

from collections.abc import Iterator, Sequence

from routebound.instances.tables import advice
from routebound.instances.tables.contents import (
    CALLED_OFF,
    FLAGS,
    NUMBERS,
    TIMES,
    WINDOWS,
    WORDS,
    content_of,
    names_rows,
)
from routebound.instances.tables.headers import resembles, spelling, word_set, words_of
from routebound.instances.tables.measures import dimension_of
from routebound.instances.tables.table import USES, WINDOW_ROLES, Table

_PER_ITEM = word_set("unit each per")
_BY_TYPE = "To keep a stop to certain vehicles, list their types in a column 'vehicle_types' of the stops."
_DELETE = "Delete the rows that are not to be planned."
_SHIPMENTS = (
    "In vrptw, a column 'shipment' gives a pickup and its delivery one label, and they are then served in that order."
)
# By the words of a header, what to do about a rule that no role states.
_EXPLANATIONS = {
    "shipment shipments pair precedence predecessor successor sequence": _SHIPMENTS,
    "trip trips reload reloads": "In vrptw, the vehicles' columns 'max trips' and 'reload time' allow several trips.",
    "release": "In vrptw, the stops' column 'release' says when their goods are ready at the depot.",
    "speed": "Travel times come from --speed or --durations, and the vehicles' column 'speed' or 'speed factor'.",
    "profile": "Matrices for each type are stated in JSON, as 'profiles'.",
    "travel drive driving": "Travel times come from --speed or --durations.",
    "break breaks lunch pause": "Breaks are not planned.",
    "status cancelled canceled active inactive": _DELETE,
    "date dates day days weekday": "Give each day a table of its own, or write the dates in the windows.",
    "required mandatory optional": "A stop must be served where its 'prize' is empty, and only there.",
    "skill skills equipment refrigerated chilled lift access requires": _BY_TYPE,
    "finish finished complete completed completion done": "The role 'closes' is the latest start of the service. "
    "If the service must end by this time, take it off first, and call the column 'closes'.",
}
# By role: the words that suggest it, the contents that fit it, and its meaning.
_OF_STOPS = {
    "window": ("", {WINDOWS}, "when the service may start"),
    "opens": ("lower begin start open from earliest after", {NUMBERS, TIMES}, "the earliest start of the service"),
    "closes": ("upper end close until latest due before by", {NUMBERS, TIMES}, "the latest start of the service"),
    "service": ("service duration dwell handling unload minutes", {NUMBERS, TIMES}, "the time spent at the stop"),
    "demand": ("delivery demand load weight mass volume m3 qty quantity pallets kg", {NUMBERS}, "what is delivered"),
    "volume": ("volume vol m3 cbm", {NUMBERS}, "a volume, limited by --set fleet.volume=V or by --fleet"),
    "pickup": ("pickup collect collection returns empties", {NUMBERS}, "an amount that goes back to the depot"),
    "prize": ("penalty profit reward", {NUMBERS}, "what leaving the stop out costs"),
}
_OF_VEHICLES = {
    "capacity": ("capacity payload pallets", {NUMBERS}, "the limit on the demands"),
    "volume": ("volume m3 cbm", {NUMBERS}, "the limit on the stops' volumes"),
}


def hints_for(table: Table, column: int, tables: Sequence[Table]) -> Iterator[str]:
    header, content = table.headers[column], content_of(table.texts_in(column))
    objection, explanation = table.objections.get(column), _explanation(table, column, tables)
    if objection:
        yield objection
    if explanation:
        yield explanation
        return
    roles = _likely_roles(table, header, content, is_unknown=objection is None)
    for role, meaning in roles.items():
        yield f"If it is {meaning}, give {table.choosing(role, column)} to read it so."
    if not roles and content == NUMBERS and (hint := second_load_hint(table, header)):
        yield hint
    elif not roles and not objection and content not in (WORDS, FLAGS) and table.may_choose:
        yield f"If it has a role, name that with --column {table.role_prefix}ROLE=HEADER."


def second_load_hint(table: Table, header: str) -> str | None:
    """How to make a resource of a column whose header speaks of a load."""
    words = words_of(header)
    name = dimension_of(header)
    if table.holds == "vehicles" and (name or "capacity" in words):
        return "If it limits a second load, give the stops a column of the same name, as 'pallets' for 'max pallets'."
    if table.holds != "stops" or name in (None, "length") or not table.may_choose or set(words) & _PER_ITEM:
        return None
    name = "space" if name == "volume" else name  # that name is taken
    limit = f"--set fleet.limits.{name}=LIMIT"
    if spelling(header)[0] != name:
        limit = f"{advice.column(USES + str(name), header)} {limit}"
    return f"If {header!r} is a second load, give the vehicles a column of the same name, or give {limit}."


def _explanation(table: Table, column: int, tables: Sequence[Table]) -> str | None:
    header = table.headers[column]
    if any(map(CALLED_OFF.search, table.texts_in(column))):
        return _DELETE
    if table.holds in ("distances", "durations") and {"distance", "duration", "km", "time"} & set(words_of(header)):
        return "One file may hold both distances and durations: give it to --distances and to --durations."
    if table.holds not in ("stops", "vehicles"):
        return None
    for words, explanation in _EXPLANATIONS.items():
        if not word_set(words).isdisjoint(words_of(header)):
            return explanation
    sharing = {each.holds for each in tables if spelling(header) in map(spelling, each.undecided.values())}
    if sharing >= {"stops", "vehicles"} and content_of(table.texts_in(column)) in (WORDS, FLAGS):
        return _BY_TYPE
    if table.holds == "stops" and "depot" in map(str.lower, table.texts_in(column)) and "kind" not in table:
        return f"If that word marks the depot, give {table.choosing('kind', column)} to read it so."
    if table.holds == "stops" and content_of(table.texts_in(column)) == WORDS and names_rows(table, column):
        return f"{_SHIPMENTS} A column 'together with' or 'apart from' pairs stops."
    return None


def _likely_roles(table: Table, header: str, content: str, is_unknown: bool) -> dict[str, str]:
    """The vacant roles that the header and the cells suggest, each with its meaning."""
    vacant = [role for role in table.vocabulary if table.is_vacant(role) and table.may_choose]
    known = {"stops": _OF_STOPS, "vehicles": _OF_VEHICLES}.get(table.holds, {})
    fitting = {role: known[role][2] for role in vacant if role in known and content in known[role][1]}
    words = set(words_of(header))
    named = {role: meaning for role, meaning in fitting.items() if words & word_set(known[role][0])}
    if named.keys() & {"demand", "capacity"}:  # the first load comes before a second
        named.pop("volume", None)
    if named.keys() & {"opens", "closes"} or words & _PER_ITEM:  # `latest delivery`, `unit weight`
        named = {role: meaning for role, meaning in named.items() if role not in ("demand", "volume")}
    if named or not is_unknown:
        return named
    if content in (TIMES, WINDOWS):
        return {role: meaning for role, meaning in fitting.items() if role in WINDOW_ROLES}
    misspelt = [role for role in vacant if content == NUMBERS and resembles(header, role)]
    return {role: fitting.get(role, f"the {role}") for role in misspelt}
