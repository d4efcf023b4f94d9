"""Lines and numbers of text files."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from routebound.instances.text.numerals import read_number, readings
from routebound.instances.values.errors import InputError

FilePath = str | os.PathLike[str]


@contextmanager
def naming(path: FilePath) -> Iterator[None]:
    """Put the file's name in front of any complaint that names none yet."""
    try:
        yield
    except (InputError, OSError) as error:
        if getattr(error, "file", None):
            raise
        cause = (error.strerror or str(error)).lower() if isinstance(error, OSError) else error.with_flags
        named = InputError(f"{path}: {cause}")
        vars(named)["file"] = path
        raise named from None


def numbered_lines(text: str) -> list[tuple[int, str]]:
    """The lines that are not blank, trimmed, with the numbers that an editor shows."""
    lines = re.split(r"\r*+\n|\r", text) if "\r" in text else text.split("\n")
    return [(number, line.strip()) for number, line in enumerate(lines, start=1) if line.strip()]


def spaced(text: str) -> str:
    """A benchmark file that went through a spreadsheet, with spaces again between its values."""
    head = text[:20000].replace("\r", "\n")
    rows = [line for line in head.split("\n") if re.match(r'\s*"?[\d-]', line)]
    if rows and all(";" in row for row in rows):
        return re.sub('[;"]', " ", text)
    if rows and all("," in row for row in rows) and not any(re.search(r"\d\s+\d", row) for row in rows):
        return re.sub('[,"]', " ", text)
    return text


def parse_number(word: str, line: int) -> float:
    """A number on a line of a text file: with a decimal point, or with a comma that can be nothing else.

    Such a file does not group its digits, so 10,200,300 is more likely three numbers than one.
    """
    try:
        if word.count(".") > 1 or ("," in word and not re.fullmatch(r"[^.,]*,[^.,]+", word)):
            raise InputError(f"expected a number, found {word[:40]!r}")
        if "," in word and len(readings(word)) > 1:
            raise InputError(f"the comma in {word!r} may mark decimals or thousands; use a point, or nothing")
        return read_number(word, ".")
    except InputError as error:
        raise InputError(f"line {line}: {error}") from None


def parse_whole(word: str, line: int) -> int:
    if not (number := parse_number(word, line)).is_integer():
        raise InputError(f"line {line}: expected a whole number, found {word[:40]!r}")
    return int(number)


def printable(text: str) -> str:
    """A name from a file must not steer a terminal, or break a picture's XML."""
    return re.sub("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", "?", text)


def format_table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)
