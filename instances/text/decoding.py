"""From a file to its text, however it was saved."""

import codecs
import re
from pathlib import Path
from typing import NamedTuple

from routebound.instances.text.files import FilePath
from routebound.instances.values.errors import InputError
from routebound.instances.values.limits import MAX_BYTES

_HEAD = 1 << 16
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # it begins like the mark of UTF-16
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WINDOWS = "routebound-windows-1252"


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_WINDOWS, _as_windows)


class Decoded(NamedTuple):
    text: str
    guessed_at: int | None  # the first line that is not UTF-8, and was taken for Windows-1252

    @property
    def doubt(self) -> str:
        return f"line {self.guessed_at} is not UTF-8, and was read as Windows-1252; --encoding names another code page"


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


def decode(data: bytes, encoding: str | None = None) -> Decoded:
    """`encoding` is for a file that has no byte-order mark."""
    encoding, guessed_at = _evident(data) or encoding, None
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = len(re.split(r"\r\n|\r|\n", data[: error.start].decode(encoding or "utf-8", "replace")))
        if encoding not in (None, "utf-8"):
            cause = "the file ends in the middle of a letter" if error.end == len(data) else f"this is not {encoding}"
            raise InputError(f"line {line}: {cause}") from None
        # Byte by byte, since a UTF-8 file may have been edited once in Windows-1252.
        text, guessed_at = data.decode("utf-8", _WINDOWS), line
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
    return Decoded(text, guessed_at)


def _evident(data: bytes) -> str | None:
    """From a byte-order mark, or from the zero in every other byte of UTF-16."""
    if marked := next((name for mark, name in _MARKS if data.startswith(mark)), None):
        return marked
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > 0.35 * len(data[:400]) and min(even, odd) < 0.05 * len(data[:400]):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
