"""Compiled kernels on disk: a file for each, which any number of processes may share."""

import hashlib
import linecache
import os
import sys
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

import llvmlite
import numba
import numpy as np
import platformdirs
from numba.core.registry import cpu_target

from routebound.instances.text.writing import try_writing_in

_MACHINERY = "jit.py", "records.py", "fingerprint.py", "store.py"
_SETTINGS = "BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT"  # of Numba


def _toolchain() -> str:
    """A digest of what shapes every kernel. What one kernel holds is in its fingerprint, which names its file."""
    own_version = sys.modules["routebound"].__version__  # an import would point up the layers
    versions = own_version, sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
    settings = [getattr(numba.config, setting) for setting in _SETTINGS]
    processor = cpu_target.target_context.codegen().magic_tuple()
    sources = [linecache.getlines(str(Path(__file__).with_name(name))) for name in _MACHINERY]
    return hashlib.sha256(repr((versions, settings, processor, sources)).encode()).hexdigest()[:16]


@cache
def _folders() -> list[Path]:
    """The folders to look in, up to the first that can be written to."""
    chosen = os.environ.get("ROUTEBOUND_CACHE_DIR") or numba.config.CACHE_DIR
    bases, folders = filter(None, (chosen, platformdirs.user_cache_dir("routebound"))), []
    for base in bases:
        folders.append(Path(base, f"kernels-{_toolchain()}").absolute())
        if _is_writable(folders[-1]):
            break
    return folders


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        try_writing_in(folder)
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
    """False if another is compiling this kernel. A claim ends with its process."""
    import filelock  # only a run that compiles waits for this import

    with ExitStack() as held:
        is_ours = True
        if folder := cache_folder():
            try:
                held.enter_context(filelock.FileLock(folder / f"{name}.lock").acquire(blocking=False))
            except filelock.Timeout:
                is_ours = False
            except OSError:  # a claim only saves work, so a full disk must not end the run
                pass
        yield is_ours
