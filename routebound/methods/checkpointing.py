"""Going on from a checkpoint, and keeping it up to date."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from routebound.instances.text.files import FilePath, naming
from routebound.instances.text.writing import require_writable
from routebound.instances.values.errors import InputError
from routebound.methods.quoting import require_same_instance, take_stored
from routebound.run.checkpoint_file import Checkpoint, read_checkpoint, write_checkpoint
from routebound.run.ledger import Run

_SOURCE = "the checkpoint"


@dataclass(frozen=True, kw_only=True)
class CheckpointParameters:
    interval: float = 30.0
    """The least seconds between two writings."""
    quiet_factor: float = 20.0
    """After a writing, there is none for this many times as long as it took."""


PARAMETERS = CheckpointParameters()


@contextmanager
def checkpointing(run: Run, path: FilePath, memory: float) -> Iterator[None]:
    """Go on from the file if there is one. Write it at intervals, and at the end, however that comes."""
    require_writable(path)
    if Path(path).is_file() and Path(path).stat().st_size:
        with naming(path):
            _resume(run, read_checkpoint(path, 1e9 * memory + 1e8))
    writer = _Writer(run, path)
    run.on_report = writer.write_if_due
    try:
        yield
    finally:
        run.on_report = None
        writer.write()


def _resume(run: Run, checkpoint: Checkpoint) -> None:
    require_same_instance(run.instance, checkpoint.result)
    take_stored(run, checkpoint.result, _SOURCE)
    if checkpoint.result.objectives and not run.best:
        raise InputError("its plan is not valid for this instance")
    run.sharing.stored = checkpoint.trees
    run.note("this run went on from a checkpoint, on which its bound rests")


class _Writer:
    def __init__(self, run: Run, path: FilePath) -> None:
        self._run = run
        self._path = path
        self._thread = threading.current_thread()  # only for this one do the trees stand still
        self._due = run.deadline.elapsed + PARAMETERS.interval

    def write_if_due(self) -> None:
        clock = self._run.deadline
        if clock.elapsed >= self._due and threading.current_thread() is self._thread:
            begun = clock.elapsed
            self.write()
            self._due = clock.elapsed + max(PARAMETERS.interval, PARAMETERS.quiet_factor * (clock.elapsed - begun))

    def write(self) -> None:
        """A failure must not cost the plan, so it is a note."""
        run, sharing = self._run, self._run.sharing
        try:
            trees = {} if run.proved else sharing.stored | {name: left() for name, left in sharing.live.items()}
            # The result comes second, so that its plan is as good as any that has pruned the trees.
            write_checkpoint(self._path, Checkpoint(run.result(), trees))
        except InputError as error:
            run.note(f"a checkpoint could not be written: {error}")
        except MemoryError:
            run.note("a checkpoint could not be written, for lack of memory")
