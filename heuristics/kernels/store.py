"""Compiled kernels on disk: a file for each, which any number of processes may share."""

import hashlib
import os
import sys
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

import llvmlite
import numba
import platformdirs


@cache
def _folders() -> list[Path]:
    """Named after all the kernels' sources, since a kernel holds a copy of everything that it calls."""
    tools = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__
    sources = hashlib.sha256(repr((tools, numba.config.BOUNDSCHECK, numba.config.OPT)).encode())
    top = Path(__file__).parents[2]
    for source in sorted(path for folder in ("heuristics", "proofs") for path in (top / folder).rglob("*.py")):
        sources.update(source.read_bytes())
    chosen = os.environ.get("ROUTEBOUND_CACHE_DIR") or numba.config.CACHE_DIR
    bases, folders = filter(None, (chosen, platformdirs.user_cache_dir("routebound"))), []
    for base in bases:
        folders.append(Path(base, f"kernels-{sources.hexdigest()[:16]}").absolute())
        if _is_writable(folders[-1]):
            break
    return folders


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@cache
def cache_folder() -> Path | None:
    """Where kernels are saved, if anywhere. Those in a folder that cannot be written to are still used."""
    return _folders()[-1] if _is_writable(_folders()[-1]) else None


def has(name: str) -> bool:
    return any(os.access(folder / name, os.R_OK) for folder in _folders())


def load(name: str) -> bytes | None:
    for folder in _folders():
        with suppress(OSError):
            content = (folder / name).read_bytes()
            if content[:32] == hashlib.sha256(content[32:]).digest():
                return content[32:]
            (folder / name).unlink()  # damaged
    return None


def save(name: str, content: bytes) -> None:
    """Whole or not at all. A full disk only means compiling again."""
    if folder := cache_folder():
        draft = folder / f"{uuid.uuid4().hex}.part"
        with suppress(OSError), ExitStack() as tidying:
            tidying.callback(draft.unlink, missing_ok=True)
            folder.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(hashlib.sha256(content).digest() + content)
            draft.replace(folder / name)


@contextmanager
def claiming(name: str) -> Iterator[bool]:
    """False if another is compiling this kernel. A claim ends with its process, and only saves work: without locks,
    each compiles for itself."""
    with ExitStack() as held:
        is_ours = True
        if folder := cache_folder():
            with suppress(OSError):
                is_ours = _lock(held.enter_context((folder / f"{name}.lock").open("ab")).fileno())
        yield is_ours


def _lock(file: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True
