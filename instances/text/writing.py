"""Writing files whole or not at all, and CSV that a spreadsheet takes as text."""

import csv
import io
import os
import re
import secrets
import stat
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from routebound.instances.text.files import FilePath, naming
from routebound.instances.values.errors import InputError

# Spreadsheets may pass over white space before a formula. The apostrophes make the guard one that can be undone.
_NEEDS_GUARD = re.compile(r"'*[-=+@\s]")


def format_csv(rows: Iterable[Iterable[object]]) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""

    def cell(value: object) -> object:
        return f"'{value}" if isinstance(value, str) and _NEEDS_GUARD.match(value) else value

    def line(row: Iterable[object]) -> str:
        # The writer quotes only the characters of its own line ending, so it must think that both are.
        text = io.StringIO()
        csv.writer(text, lineterminator="\r\n").writerow(map(cell, row))
        return text.getvalue().removesuffix("\r\n") + "\n"

    return "".join(map(line, rows))


def write_csv(path: FilePath, text: str) -> None:
    """Excel takes a file for UTF-8 only by its byte-order mark."""
    write_text(path, text if text.isascii() else f"\ufeff{text}")


def unguarded(cell: str) -> str:
    """Without the apostrophe that `format_csv` put in front."""
    return cell.removeprefix("'") if _NEEDS_GUARD.match(cell) else cell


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
        if target.exists() and _is_read_only(target):
            raise InputError("this file is read-only; make it writable, or name another")
        if _is_a_stream(target):
            return
        # The file is replaced by a new one, in the folder that it really lies in.
        folder = Path(os.path.realpath(target)).parent if target.is_symlink() else target.parent
        if not folder.is_dir():
            raise InputError(f"the folder {folder} does not exist")
        try:
            try_writing_in(folder)
        except OSError as error:
            raise InputError(f"the folder {folder} is not writable: {(error.strerror or '').lower()}") from None
        if target.exists() and _is_kept_for_its_owner(target, folder):
            raise InputError(f"this file is another user's, and in {folder} only its owner may replace it")


def _is_read_only(file: Path) -> bool:
    """Root may write to any file, but one that is marked read-only is still not meant to be replaced."""
    return not (os.access(file, os.W_OK) and file.stat().st_mode & (stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH))


def _is_a_stream(path: Path) -> bool:
    """A pipe or a device is written to, and never replaced."""
    return path.exists() and not path.is_file()


def _is_kept_for_its_owner(file: Path, folder: Path) -> bool:
    """As in /tmp, whatever the file's own permissions are."""
    if sys.platform == "win32" or not folder.stat().st_mode & stat.S_ISVTX:
        return False
    return os.geteuid() not in (0, file.stat().st_uid, folder.stat().st_uid)


def write_text(path: FilePath, text: str) -> None:
    write_bytes(path, text.encode())


def write_bytes(path: FilePath, data: bytes) -> None:
    """Write a file whole or not at all."""
    require_writable(path)
    with naming(path):
        if _is_a_stream(Path(path)):
            Path(path).write_bytes(data)
            return
        target = Path(os.path.realpath(path))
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
