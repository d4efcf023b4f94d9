"""Where an instance's edges run, for drawing them."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol, runtime_checkable


class Streets(NamedTuple):
    lines: Sequence[Sequence[Sequence[float]]]  # of points
    of_edge: Sequence[Sequence[int]]  # each edge's lines, in the order driven
    credit: str | None


@runtime_checkable
class HasStreets(Protocol):
    """A problem whose edges may follow streets."""

    @property
    def streets(self) -> Streets | None: ...
