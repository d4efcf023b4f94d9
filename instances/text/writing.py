"""Writing files whole or not at all, and CSV that a spreadsheet takes as text."""

import csv
import io
import os
import secrets
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from routebound.instances.text.files import FilePath, naming
from routebound.instances.values.errors import InputError

FORMULA_STARTS = "=", "+", "-", "@", "\t", "\r"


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


def _draft_in(folder: Path) -> Path:
    return folder / f".{secrets.token_hex(6)}.part"


def try_writing_in(folder: Path) -> None:
    """Raise the OSError that a new file in this folder would meet.

    On Windows, `os.access` says yes to every folder, and `tempfile` tries again almost for ever.
    """
    draft = _draft_in(folder)
    try:
        draft.write_bytes(b"\n")
    finally:
        with suppress(OSError):
            draft.unlink()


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
        draft = _draft_in(target.parent)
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
