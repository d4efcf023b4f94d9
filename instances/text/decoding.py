"""From a file to its text, however it was saved."""

import re
from pathlib import Path
from typing import NamedTuple

import chardet

from routebound.instances.text.files import FilePath
from routebound.instances.values.errors import InputError
from routebound.instances.values.limits import MAX_BYTES

_HEAD = 1 << 16


class Decoded(NamedTuple):
    text: str
    note: str | None  # names the code page, if it had to be detected


def read_text(path: FilePath) -> str:
    return decode(read_bytes(path)).text


def read_bytes(path: FilePath, limit: int = MAX_BYTES) -> bytes:
    require_size(Path(path).stat().st_size, limit)
    with Path(path).open("rb") as file:
        head = file.read(_HEAD)
        if len(head) < _HEAD or not any(head):  # nothing but zeros is no text, and may never end
            return head
        data = head + (file.read() if Path(path).is_file() else file.read(limit))
    require_size(len(data), limit)
    return data


def require_size(size: int, limit: int) -> None:
    if size > limit:
        raise InputError(f"it holds more than {limit // 10**6:,} MB, which is the limit")


def require_encoding(encoding: str) -> None:
    try:
        b"\0\0\0\0".decode(encoding)
    except (LookupError, TypeError, ValueError):
        raise InputError(f"{encoding!r} is no known encoding; try cp1250, cp1251, cp932, gbk or cp949") from None


def decode(data: bytes, code_page: str | None = None) -> Decoded:
    """The text of a file. `code_page` is the one that the user states for files that are not Unicode."""
    found = chardet.detect(
        data, encoding_era=chardet.EncodingEra.MODERN_WEB, max_bytes=len(data) + 1, prefer_superset=True
    )
    encoding, note = found["encoding"] or "utf-8", None  # chardet names none if there are many control characters
    if not encoding.lower().startswith("utf"):
        if code_page:
            encoding = code_page
        elif not data.isascii():
            note = f"the file is not UTF-8, and was read as {encoding}; if names look wrong, give --encoding"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if found["encoding"] is None:
            raise InputError("this is not a text file") from None
        line = len(re.split(r"\r\n|\r|\n", data[: error.start].decode(encoding, "replace")))
        cause = "the file ends in the middle of a letter" if error.end == len(data) else f"this is not {encoding}"
        raise InputError(f"line {line}: {cause}") from None
    except UnicodeError:
        raise InputError(f"this is not {encoding}") from None
    text = text.lstrip("\ufeff").rstrip("\0\x1a") if any(data[:_HEAD]) else text
    if "\0" in text:
        if text[:_HEAD].count("\0") * 20 > len(text[:_HEAD]) or re.search("[\1-\b]", text[:_HEAD]):
            raise InputError("this is not a text file")
        raise InputError(f"line {text.count(chr(10), 0, text.index(chr(0))) + 1}: this holds a NUL character")
    if text[:3] == "```":  # copied from a page with its fence
        text = re.sub(r"(?m)^```\w*", "", text)
    if not text.strip():
        raise InputError("the file is empty")
    return Decoded(text, note)
