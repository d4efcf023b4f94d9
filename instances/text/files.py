"""Lines and numbers of text files, and writing files safely."""

import csv
import io
import math
import os
import re
import secrets
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from routebound.instances.values.errors import InputError

FilePath = str | os.PathLike[str]
FORMULA_STARTS = "=", "+", "-", "@", "\t", "\r"


@contextmanager
def naming(path: FilePath) -> Iterator[None]:
    """Put the file's name in front of any complaint that names none yet."""
    try:
        yield
    except (InputError, OSError) as error:
        if getattr(error, "file", None):
            raise
        cause = (error.strerror or str(error)).lower() if isinstance(error, OSError) else error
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
    """With a decimal point, or with a comma that can be nothing else."""
    if "," in word and re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", word):
        raise InputError(f"line {line}: the comma in {word!r} may mark decimals or thousands; use a point, or nothing")
    try:
        number = float(word.replace(",", ".") if word[-1:] != "," else word)
    except ValueError:
        number = math.nan
    if not math.isfinite(number) or "_" in word:
        finite = "finite " * word.lower().lstrip("+-").startswith(("nan", "inf"))
        raise InputError(f"line {line}: expected a {finite}number, found {word[:40]!r}")
    return number


def parse_whole(word: str, line: int) -> int:
    if not (number := parse_number(word, line)).is_integer():
        raise InputError(f"line {line}: expected a whole number, found {word[:40]!r}")
    return int(number)


def format_csv(rows: Iterable[Iterable[object]]) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""

    def cell(value: object) -> object:
        return f"'{value}" if isinstance(value, str) and value.lstrip("'").startswith(FORMULA_STARTS) else value

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(cell, row) for row in rows)
    return text.getvalue()


def write_csv(path: FilePath, text: str) -> None:
    """Excel takes a file for UTF-8 only by its byte-order mark."""
    write_text(path, text if text.isascii() else f"\ufeff{text}")


def unguarded(cell: str) -> str:
    """Without the apostrophe that `format_csv` put in front."""
    return cell.removeprefix("'") if cell.lstrip("'").startswith(FORMULA_STARTS) else cell


def printable(text: str) -> str:
    """A name from a file must not steer a terminal, or break a picture's XML."""
    return re.sub("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", "?", text)


def format_table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)


def require_writable(path: FilePath) -> None:
    """Fail before a long run rather than after it."""
    target = Path(path)
    with naming(path):
        if target.is_dir():
            raise InputError("this is a folder; name a file")
        if not target.parent.is_dir():
            raise InputError(f"the folder {target.parent} does not exist")
        if not target.exists() and not os.access(target.parent, os.W_OK):
            raise InputError(f"the folder {target.parent} is not writable")


def write_text(path: FilePath, text: str) -> None:
    write_bytes(path, text.encode())


def write_bytes(path: FilePath, data: bytes) -> None:
    """Write a file whole or not at all."""
    require_writable(path)
    with naming(path):
        if Path(path).exists() and not Path(path).is_file():  # a pipe or a device must not be replaced
            Path(path).write_bytes(data)
            return
        target = Path(path).resolve()
        draft = target.with_name(f".{secrets.token_hex(6)}.part")
        try:
            with draft.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
