"""The one place where files are opened."""

import codecs
import csv
import io
import json
import math
import os
import secrets
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from routebound.instances.errors import InputError

FilePath = str | os.PathLike[str]
FORMULA_STARTS = "=", "+", "-", "@", "\t", "\r"
LARGEST = 1e12  # past this, a float cannot hold a sum of such numbers to the tolerance


@contextmanager
def naming(path: FilePath) -> Iterator[None]:
    """Put the file's name in front of any complaint about it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: {(error.strerror or str(error)).lower()}") from None


def read_text(path: FilePath) -> str:
    data = Path(path).read_bytes()
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError("this is not a text file")
    if not text.strip():
        raise InputError("the file is empty")
    return text


def numbered_lines(text: str) -> list[tuple[int, str]]:
    """The lines that are not blank, trimmed, with the numbers that an editor shows."""
    lines = text.split("\n" if "\n" in text else "\r")
    return [(number, line.strip()) for number, line in enumerate(lines, start=1) if line.strip()]


def parse_number(word: str, line: int) -> float:
    try:
        number = float(word)
    except ValueError:
        number = math.nan
    if not math.isfinite(number) or "_" in word:
        raise InputError(f"line {line}: expected a number, found {word[:40]!r}")
    return number


def parse_whole(word: str, line: int) -> int:
    if not (number := parse_number(word, line)).is_integer():
        raise InputError(f"line {line}: expected a whole number, found {word[:40]!r}")
    return int(number)


def is_json(text: str) -> bool:
    return text.lstrip()[:1] in ("{", "[")


def parse_json(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        cause = "the file ends too early" if not text[error.pos :].strip() else error.msg.lower()
        raise InputError(f"line {error.lineno}, column {error.colno}: not valid JSON: {cause}") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("the JSON holds a number with too many digits") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    merged = dict(pairs)
    if len(merged) < len(pairs):
        keys = [key for key, _ in pairs]
        raise InputError(f"the key {max(merged, key=keys.count)!r} is given twice in one object")
    return merged


def format_json(document: dict[str, Any]) -> str:
    """JSON with a line for each key, and for each entry of a list of records."""
    dumps = json.JSONEncoder(allow_nan=False).encode

    def lay_out(value: Any) -> str:
        if isinstance(value, list) and value and isinstance(value[0], dict | list):
            return "[\n" + ",\n".join(f"    {dumps(entry)}" for entry in value) + "\n  ]"
        return dumps(value)

    return "{\n" + ",\n".join(f"  {dumps(key)}: {lay_out(value)}" for key, value in document.items()) + "\n}\n"


def format_csv(rows: Iterable[Iterable[object]]) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""

    def cell(value: object) -> object:
        return f"'{value}" if isinstance(value, str) and value.lstrip("'").startswith(FORMULA_STARTS) else value

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(cell, row) for row in rows)
    return text.getvalue()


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
    """Write a file whole or not at all."""
    require_writable(path)
    with naming(path):
        if Path(path).exists() and not Path(path).is_file():  # a pipe or a device must not be replaced
            Path(path).write_text(text, encoding="utf-8")
            return
        target = Path(path).resolve()
        draft = target.with_name(f".{secrets.token_hex(6)}.part")
        try:
            with draft.open("x", encoding="utf-8", newline="\n") as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
