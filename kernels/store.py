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

import numpy as np
import platformdirs

from routebound.instances.text.writing import try_writing_in
from routebound.kernels.numba_internals.assumptions import SKIPPED_PASSES
from routebound.kernels.numba_internals.inspection import describe_compiler, numba_cache_folder

# The sources that shape every kernel. After an edit to one of them, all kernels are compiled again.
_MACHINERY = (
    "jit.py",
    "fingerprint.py",
    "store.py",
    "numba_internals/dispatchers.py",
    "numba_internals/inspection.py",
    "numba_internals/intrinsics.py",
    "numba_internals/pipeline.py",
    "numba_internals/records.py",
)
_CHECKSUM_BYTES = 32  # a file begins with the SHA-256 of the rest


def _toolchain() -> str:
    """A digest of what shapes every kernel. What one kernel holds is in its fingerprint, which names its file."""
    our_version = sys.modules["routebound"].__version__  # an import would point up the layers
    versions = our_version, sys.implementation.cache_tag, np.__version__
    sources = [linecache.getlines(str(Path(__file__).parent / name)) for name in _MACHINERY]
    description = versions, describe_compiler(), sorted(SKIPPED_PASSES), sources
    return hashlib.sha256(repr(description).encode()).hexdigest()[:16]


@cache
def _folders() -> list[Path]:
    """The folders to look in, up to the first that can be written to."""
    chosen = os.environ.get("ROUTEBOUND_CACHE_DIR") or numba_cache_folder()
    folders = []
    for base in filter(None, (chosen, platformdirs.user_cache_dir("routebound"))):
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
    """What was saved under this name, or None. A damaged file is deleted."""
    for folder in _folders():
        with suppress(OSError):
            stored = (folder / name).read_bytes()
            checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if checksum == hashlib.sha256(content).digest():
                return content
            (folder / name).unlink()  # damaged
    return None


def save(name: str, content: bytes) -> None:
    """Write the file whole or not at all. A full disk only means compiling again."""
    if folder := cache_folder():
        draft = folder / f"{uuid.uuid4().hex}.part"
        with suppress(OSError), ExitStack() as tidying:
            tidying.callback(draft.unlink, missing_ok=True)
            folder.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(hashlib.sha256(content).digest() + content)
            draft.replace(folder / name)


@contextmanager
def claiming(name: str) -> Iterator[bool]:
    """Claim a kernel for compiling. Yields False if another has claimed it. A claim ends with its process."""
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
