"""What a header speaks of, word by word, where it is no known spelling as a whole."""

import re
import unicodedata
from functools import lru_cache


def word_set(words: str) -> frozenset[str]:
    return frozenset(words.split())


WINDOW = word_set("window windows tw slot timeslot fenster creneau ventana")
LENGTH = word_set("duration durations dur dauer duree duracion minute minutes mins minuten second seconds sec secs")
TIME = (
    WINDOW
    | LENGTH
    | word_set("time times hour hours hrs deadline due ready release earliest latest appointment cutoff")
)
TIME |= word_set("zeit temps heure delai tiempo hora horario tijd tempo ora")
HANDLING = word_set(
    "service svc serv dwell stay unload unloading loading handling processing setup wait waiting onsite"
)
AT_STOP = HANDLING | word_set(
    "visit stop site job task work delivery drop dropoff install customer besuch visite visita"
)
TRAVEL = word_set(
    "travel travelling traveling drive driving transit trip journey leg road traffic commute walking depot"
)
TRAVEL |= word_set("previous prev next car fahr fahrt anfahrt reise trajet conduite viaje")
LOAD = word_set(
    "demand load weight volume quantity qty mass cargo payload pallet pallets box boxes crates cartons parcels"
)
LOAD |= word_set("packages cases units pieces kg lbs tons tonnes litres liters cbm gewicht menge paletten poids peso")
PICKUP = word_set("pickup pickups collect collection backhaul returns empties abholung")
OPENING = word_set(
    "begin begins beginning beginn start starts open opens opening from early earliest ready release after"
)
OPENING |= word_set("lower low lo lb min first a e 0 1 von ab anfang debut inicio desde")
CLOSING = word_set("end ends ende finish stop close closes closing to until till late latest due deadline before by")
CLOSING |= word_set("upper high hi up ub max last b l 1 2 bis fin hasta")
# Whatever else its header says, such a column limits no plan.
OTHER = word_set(
    "id no nr number code zip postcode postal phone tel price cost value revenue eur usd gbp fee rate rating"
)
OTHER |= word_set(
    "score priority rank zone year years week weeks month age created updated modified ordered stamp actual"
)
OTHER |= word_set("timestamp since temp temperature stock floor level group lifetime sequence seq eta lead")
FILLERS = word_set("at on of in per the each est estimated avg average expected planned approx optional de du d")

_KNOWN = sorted(
    (word for word in TIME | AT_STOP | TRAVEL | LOAD | PICKUP | OPENING | CLOSING | OTHER if word[2:] or word == "tw"),
    key=lambda word: (-len(word), word),
)
_COMPOUND = re.compile(rf"({'|'.join(_KNOWN)})({'|'.join(_KNOWN)}|to|[ab])")
_ENDING = re.compile(r"(.{3,})(time|zeit|dauer|fenster|window|weight|gewicht|menge)")


@lru_cache(maxsize=1024)
def words_of(header: str) -> tuple[str, ...]:
    """Those in brackets too, and the parts of twBegin, twbegin and Lieferzeit."""
    plain = unicodedata.normalize("NFKD", header).encode("ascii", "ignore").decode()
    words: list[str] = []
    for word in re.findall(r"[a-z]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).lower()):
        parts = None if word in _KNOWN else _COMPOUND.fullmatch(word) or _ENDING.fullmatch(word)
        words += parts.groups() if parts else [word]
    return tuple(words)


def speaks_of(header: str, topic: frozenset[str]) -> bool:
    return not topic.isdisjoint(words_of(header))


def has_time_unit(header: str) -> bool:
    """As in `Unloading (s)` and `stay_min`, and not in `Item(s)`."""
    return bool(re.search(r"(?i)[ _][(\[]?[sh][)\]]?$|[ _(\[]min\.?[)\]]?$", header))


def shared_words(opens: str, closes: str) -> set[str] | None:
    """If the two differ only in one word, and that makes them a beginning and an end."""
    first, second = words_of(opens), words_of(closes)
    differing = [pair for pair in zip(first, second, strict=False) if pair[0] != pair[1]]
    if len(first) != len(second) or len(differing) != 1:
        return None
    return set(first) & set(second) if differing[0][0] in OPENING and differing[0][1] in CLOSING else None
