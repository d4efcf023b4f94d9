"""Finding a table's header, and what its words mean."""

import re
import unicodedata
from collections.abc import Mapping
from difflib import get_close_matches

from routebound.instances.text.sheet import Cell, Row, Sheet, text_of
from routebound.instances.text.units import UNITS
from routebound.instances.values.names import tidy

# By role, its spellings with spaces between them. Those after a bar count only if no column has an earlier one.
Vocabulary = Mapping[str, str]

WIDEST = 200  # columns that are looked at
_MOST_ABOVE = 50  # rows above the header
_LONGEST = 120  # letters of a header
_ENDINGS = {*UNITS, "deg", "units", "pcs"}
_NO_UNIT = re.compile(r"(opening|business|delivery|receiving)hours|(tw|window)(min|lb)")
_FILLERS = re.compile(r"in|per|at|on|each|stop|site|total|max|est|estimated|avg|approx|optional|units|hh|ss")

# The titles of the sheets that a workbook may have beside its stops.
TITLES = {
    "distances": r"(distances?|dist|km|entfernungen)(matrix|table)?|matrix",
    "durations": r"(durations?|(travel|driv(e|ing))times?|time(?=matrix)|minutes|fahrzeiten)(matrix|table)?",
    "items": r"items?|goods|orders?|orderlines?",
    "pallets": r"pallets?|pallettypes?",
    "fleet": r"fleet|vehicles?|vehicletypes?|fahrzeuge|fuhrpark|vehicules|vehiculos",
}


def spelling(header: Cell) -> tuple[str, str | None]:
    """A header in plain letters, and the unit that it names."""
    text = unicodedata.normalize("NFKD", text_of(header)[:200].casefold().replace("#", "no"))
    text = re.sub(r"\b24[ -]?h(rs?|ours?)?\b", "hhmm", text.encode("ascii", "ignore").decode())
    inside = re.findall(r"[a-z0-9:]+", " ".join(re.findall(r"[(\[]([^)\]]*)[)\]]", text)))
    words = re.findall(r"[a-z0-9]+", re.sub(r"[(\[][^)\]]*[)\]]", " ", text))
    unit = next((UNITS[word] for word in inside if word in UNITS), None)
    if len(words) > 1 and words[-1] in _ENDINGS and not _NO_UNIT.fullmatch("".join(words)):
        unit = UNITS.get(words.pop(), unit)
        words = words[:-1] if words[-1] == "in" else words
    return "".join(words), unit


def role_of(title: str | None) -> str | None:
    """The option that a sheet with this title stands for."""
    return next((key for key, titles in TITLES.items() if re.fullmatch(titles, spelling(title or "")[0])), None)


def word_set(words: str) -> frozenset[str]:
    return frozenset(words.split())


def words_of(header: str) -> list[str]:
    """A header's words in plain letters, with those in brackets and the parts of twBegin."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).casefold()
    plain = unicodedata.normalize("NFKD", parted).encode("ascii", "ignore").decode()
    return re.findall(r"m3|[a-z]+|\d+", plain)


def remarks_in(header: str) -> list[str]:
    """The words in a header's brackets that are no known unit, as `driving` in `Duration (driving min)`."""
    inside = words_of(" ".join(re.findall(r"[(\[]([^)\]]*)", header)))
    return [word for word in inside if word not in UNITS and not _FILLERS.fullmatch(word)]


def is_vague(header: str, spellings: str) -> bool:
    """Whether it is one of the spellings after the bar."""
    return spelling(header)[0] in spellings.partition("|")[2].split()


def resembles(header: str, role: str) -> bool:
    """Whether this is the role's own name, mistyped."""
    return bool(get_close_matches(spelling(header)[0], [role.replace("_", "")], cutoff=0.82))


def roles_in(cells: list[Cell], vocabulary: Vocabulary) -> set[str]:
    words = {spelling(cell)[0] for cell in cells[:WIDEST] if isinstance(cell, str)}
    return {role for role, spellings in vocabulary.items() if words.intersection(spellings.split())}


def find_header(sheet: Sheet, vocabulary: Vocabulary, chosen: Mapping[str, str] | None = None) -> tuple[int, set[str]]:
    """The place of the row that names the most roles, and those roles."""

    def roles(row: Row) -> set[str]:
        texts = {tidy(text_of(cell)).casefold() for cell in row.cells[:WIDEST]} - {""}
        named = {role for role, header in (chosen or {}).items() if tidy(header).casefold() in texts}
        return roles_in(row.cells, vocabulary) | named

    found = [(place, roles(row)) for place, row in enumerate(sheet.rows[:_MOST_ABOVE])]
    # The word "depot" stands among the stops too.
    place, best = max(
        found, key=lambda each: (len(each[1] - {"kind"}), sheet.rows[each[0]].filled), default=(0, set[str]())
    )
    if 0 < place < len(sheet.rows) - 1 and is_lower(sheet.rows[place], vocabulary):
        upper, lower, first = sheet.rows[place - 1 : place + 2]
        bare = [upper.at(k) for k, cell in enumerate(lower.own) if cell == "" and first.at(k) != ""]
        if roles_in(bare, vocabulary):  # which a title would not supply
            return place - 1, best | found[place - 1][1]
    return place, best


def is_lower(row: Row, vocabulary: Vocabulary) -> bool:
    """Whether this is the second row of a header, as with From and To under Time window."""
    own = [cell for cell in row.own if cell != ""]
    are_known = all(roles_in([cell], vocabulary) or spelling(cell)[0] in _ENDINGS for cell in own[:WIDEST])
    return row.own[0] == "" and len(roles_in(own, vocabulary)) > 1 and are_known


def headers_of(upper: Row, lower: Row | None, vocabulary: Vocabulary) -> list[str]:
    """Each column's. An upper cell stands for the empty ones to its right."""
    headers, group = [], ""
    for column in range(max(len(upper.cells), len(lower.cells) if lower else 0)):
        above, below = (
            tidy(text_of(cell))[:_LONGEST] for cell in (upper.at(column), lower.at(column) if lower else "")
        )
        group, roles = above or group, roles_in([below], vocabulary)
        word, unit = spelling(group)
        if below in ("", above):
            headers.append(above)
        elif not roles:
            headers.append(f"{group} ({below.strip('()[]')})")
        elif roles & {"opens", "closes"} and word not in (*vocabulary.get("window", "").split(), "time", "delivery"):
            headers.append(f"{group} {below}")  # a lunch break is no window
        else:
            headers.append(f"{below} ({unit})" if unit else below)
    return headers
