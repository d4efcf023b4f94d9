"""What the cells of a column hold, and whether that is plainly a description."""

import re
from collections import Counter

from routebound.instances.tables.headers import spelling, word_set, words_of
from routebound.instances.tables.table import LABELS, Table
from routebound.instances.text.cells import NO, YES, is_number
from routebound.instances.text.dates import is_bare_date, is_dated
from routebound.instances.text.windows import split_window
from routebound.instances.values.clock import parse_clock

NUMBERS, DATES, TIMES, WINDOWS, FLAGS, WORDS = "numbers", "dates", "times", "windows", "yes or no", "words"

_NOTES = word_set(
    "note notes comment comments remark remarks instruction instructions description info information memo "
    "bemerkung bemerkungen hinweis notiz kommentar beschreibung remarque remarques commentaire notas observaciones"
)
# Beside a word of _LABELS, a descriptive header has only _QUALIFIERS: `contact phone`, and not `phone ahead`.
_LABELS = word_set(
    "address addr street housenumber city town village county province country postcode postal zip zipcode "
    "phone telephone tel mobile fax email mail contact recipient website url company name firstname lastname surname "
    "reference ref invoice barcode sku adresse anschrift strasse hausnummer ort stadt land plz postleitzahl telefon "
    "ansprechpartner firma rue ville pays direccion calle ciudad telefono"
)
_QUALIFIERS = word_set(
    "customer client order delivery shipping billing site store shop item product line full first last "
    "house person number no nr num id code e"
)
_IDENTIFIER = re.compile(
    r"(order|customer|client|account|tracking|house|po|item|article)(number|no|nr|num|id|code)|postcode"
    r"|(auftrags?|bestell|kunden)(nr|nummer)|customer|client|store|shop|site|location"
)
_OF_AN_ADDRESS = word_set("city town zip zipcode postcode postal")
_OF_GOODS = word_set("product item article")
_HEADERS_BY_TABLE = {
    "vehicles": word_set(
        "plate numberplate licenseplate licenceplate registration vin driver make model colour color year kennzeichen"
    ),
    "items": _OF_GOODS,
    "pallets": _OF_GOODS,
}
# Even sentences state a rule under a header with one of these words.
_RULE_WORDS = word_set(
    "status require required requires requirement requirements restriction restrictions constraint constraints rule "
    "rules skill skills equipment access vehicle vehicles route day days date time times hours window break pickup "
    "dropoff from to before after priority zone type"
)
CALLED_OFF = re.compile(r"\b(cancell?ed|storniert|annulée?|on hold|postponed|do not deliver|out of service)\b", re.I)
_MANY = 10  # different cells: so many labels would begin to repeat
_SAMPLE = 200  # different cells that show what a column holds


def content_of(texts: list[str]) -> str:
    """What most of these cells hold. A few, such as n/a, may hold something else."""
    sample = list(dict.fromkeys(texts))[:_SAMPLE]
    contents = Counter(map(_content_of_cell, sample))
    return max(contents, key=lambda content: (contents[content], content != WORDS), default=WORDS)


def _content_of_cell(text: str) -> str:
    if is_number(text):
        return NUMBERS
    if is_bare_date(text):
        return DATES
    if is_dated(text) or parse_clock(text) is not None:
        return TIMES
    if split_window(text):
        return WINDOWS
    return FLAGS if text.lower() in (*YES, *NO) else WORDS


def summary_of(texts: list[str]) -> str:
    """For a message, as in `numbers, such as '4', '7'`."""
    different = sorted(dict.fromkeys(texts), key=lambda text: CALLED_OFF.search(text) is None)
    examples = ", ".join(repr(text[:30]) for text in different[:3])
    return f"{content_of(texts)}, such as {examples}"


def is_row_count(header: str, texts: list[str]) -> bool:
    """Whether this is the index that pandas and R write in front of a table."""
    if header not in ("column 1", "Unnamed: 0") or not all(text.isdecimal() for text in texts):
        return False
    return len(set(texts)) == len(texts) > 1


def has_descriptive_header(header: str, holds: str) -> bool:
    words = {word for word in words_of(header) if not word.isdigit()}
    if words & _NOTES:
        return _RULE_WORDS.isdisjoint(words - {"access"})
    if words & _LABELS and words <= _LABELS | _QUALIFIERS:
        return True
    letters = spelling(header)[0]
    return bool(_IDENTIFIER.fullmatch(letters)) or letters in _HEADERS_BY_TABLE.get(holds, ())


def is_descriptive(table: Table, column: int) -> bool:
    header, texts = table.headers[column], table.texts_in(column)
    words = {text.lower() for text in texts}
    are_marks = words <= {"x", "yes", "no", "true", "false"} and words != {"no"}  # NO is Norway
    if are_marks or any(map(CALLED_OFF.search, texts)):
        return False
    if has_descriptive_header(header, table.holds):
        return _NOTES.isdisjoint(words_of(header)) or content_of(texts) == WORDS
    if spelling(header)[0] == "state":  # or else it is that of the order
        return any(_OF_AN_ADDRESS.intersection(words_of(other)) for other in table.headers)
    if any(table.could_be(column, role) for role in LABELS):
        return len(set(texts)) == len(texts) >= len(table.rows) - 1 and content_of(texts) != FLAGS
    if column in table.objections or not _RULE_WORDS.isdisjoint(words_of(header)) or names_rows(table, column):
        return False
    return _is_free_text(texts)


def names_rows(table: Table, column: int) -> bool:
    """Whether a cell names another row, as a rule between two stops would."""
    rows = {table.text(row, role).casefold(): row for row in table.rows for role in ("name", "id")}
    rows.pop("", None)
    return any(rows.get(str(row.at(column)).casefold(), row) is not row for row in table.rows)


def _is_free_text(texts: list[str]) -> bool:
    """Labels repeat, and free text does not. In a few rows neither does, so there the cells must read as phrases."""
    different = {text.casefold(): text for text in texts}.values()
    if len(different) < max(2, 0.8 * len(texts)) or content_of(texts) != WORDS:
        return False
    fitting = [text for text in different if _is_phrase(text)]
    if len(different) == len(texts) >= _MANY:  # names and codes will do, but no amounts and no lists of labels
        fitting = [text for text in different if _is_phrase(text) or re.fullmatch(r"[^\W\d][^,;|/+:]*", text)]
    return 2 * len(fitting) > len(different)


def _is_phrase(text: str) -> bool:
    """A sentence, an address or a link; but no list of labels, and no opening hours."""
    if re.search(r"\d:\d\d", text):
        return False
    is_link = "@" in text or "://" in text
    is_sentence = any(len(part.split()) >= 4 for part in re.split(r"[,;|/+]", text))
    is_address = sum(word.istitle() for word in text.split()) >= 2 and any(map(str.isdigit, re.split(r"\W", text)))
    return is_link or is_sentence or is_address
