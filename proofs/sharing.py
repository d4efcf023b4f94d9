"""How the work of a tree goes elsewhere: to another worker, to a cluster, or through a checkpoint to a later run."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic, Protocol, TypeVar

from routebound.proofs.crew import Crew

S = TypeVar("S")


@dataclass(frozen=True, kw_only=True)
class TreePart(Generic[S]):
    """What is left of a tree, or of a part of one, as plain data.

    Each of its plans that costs up to `target` lies in one of the subproblems.
    """

    open: tuple[S, ...]
    abandoned: tuple[S, ...] = ()  # that could be neither solved nor split in the time and the memory at hand
    target: float
    solved: int = 0  # subproblems so far
    setting: Any = None  # what else the tree's prover needs to go on


class LoanFailedError(Exception):
    """A part has not come back explored, so its lender must explore it."""


class Loan(Protocol):
    """A part of a tree that is being explored elsewhere."""

    def done(self) -> bool: ...

    def result(self) -> TreePart[Any]:
        """What is left of the part, once the run has been offered the best plan found. May raise `LoanFailedError`."""


# Takes a run, the class of its prover, and a part. Returns None if nobody is free to explore that.
Lender = Callable[[Any, type, TreePart[Any]], Loan | None]


@dataclass
class Sharing:
    """A run's means to share its trees, which go by name."""

    crew: Crew = field(default_factory=Crew)
    lender: Lender | None = None
    stored: dict[str, TreePart[Any]] = field(default_factory=dict)  # from a checkpoint, until a tree takes them
    live: dict[str, Callable[[], TreePart[Any]]] = field(default_factory=dict)  # each gives what is left just now
