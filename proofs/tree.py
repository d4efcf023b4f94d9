"""The branch-and-bound tree and its strong branching, for branch-and-price and for branch-and-cut alike."""

import heapq
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from routebound.instances.values.numbers import Floats

_LEAST_GAIN = 1e-6  # of the gap: a side that gains nothing must not hide what the other side gains
_FIRST_DIVE_INTERVAL = 10  # subproblems


class Subproblem(Protocol):
    """A node of the tree. It is plain data, with no solver in it, so it can be stored or sent to another process."""

    bound: float  # a dual bound on the plans in it

    @property
    def bytes(self) -> int:
        """About how much memory it takes while it is open."""


S = TypeVar("S", bound=Subproblem)
Branch = TypeVar("Branch")


class _Open(NamedTuple):
    """An entry of the heap of open subproblems."""

    bound: float
    tie_break: int
    number: int  # in the order of creation
    bytes: int


class BestFirstTree(ABC, Generic[S]):
    """A tree in which the open subproblem with the least bound is solved next.

    There are two exceptions. A *dive* goes on with a child of the last subproblem, in search of a plan. And while the
    open subproblems take more than `memory` bytes the search is depth first, which holds the fewest.

    A subclass says how to solve and split one subproblem. Ties go to the oldest, unless `newest_first`.
    """

    def __init__(self, root: S, memory: float, newest_first: bool = False) -> None:
        self.root = root
        self._memory = memory
        self._newest_first = newest_first
        self._active: S | None = root
        self._heap: list[_Open] = []
        self._open: dict[int, S] = {}  # by number
        self._open_bytes = 0
        self._created = 0
        self._solved = 0
        self._next_dive = 0  # in subproblems solved
        self._abandoned_bound = math.inf  # the least among subproblems that could be neither solved nor split

    @abstractmethod
    def target(self) -> float:
        """The cost above which a plan is of no interest. Subproblems with a higher bound are pruned."""

    @abstractmethod
    def _solve(self, subproblem: S) -> Generator[None, None, list[S]]:
        """Raise the subproblem's bound, and return its children.

        With no children the tree forgets it. So either it holds no plan of interest, or `_abandon` has been called.
        """

    @property
    def bound(self) -> float:
        """The dual bound of the whole tree, which is valid at any moment."""
        bound = min(self.target(), self._abandoned_bound, self._least_open_bound)
        if self._active is not None:
            bound = min(bound, self._active.bound)
        return bound

    @property
    def _least_open_bound(self) -> float:
        return self._heap[0].bound if self._heap else math.inf

    @property
    def _is_crowded(self) -> bool:
        """Whether the search is depth first, to save memory."""
        return self._open_bytes > self._memory

    @property
    def is_closed(self) -> bool:
        """Whether no plan of interest is left."""
        return self.bound >= self.target()

    def explore(self) -> Iterator[None]:
        """Solve subproblems until none is open. Yields often."""
        while (subproblem := self._active) is not None:
            children: list[S] = []
            if subproblem.bound <= self.target():
                children = yield from self._solve(subproblem)
            self._solved += 1
            self._active = self._select(children)
            yield

    def _abandon(self, subproblem: S) -> None:
        """Give up raising this subproblem's bound. The tree's bound will never pass it."""
        self._abandoned_bound = min(self._abandoned_bound, subproblem.bound)

    def _is_dive_due(self, children: list[S]) -> bool:
        """Whether to go on with a child. A dive ends at a leaf, and the intervals between dives double."""
        return self._solved >= self._next_dive

    def _select(self, children: list[S]) -> S | None:
        """Open the children of the last subproblem, and take out the subproblem that is to be solved next."""
        is_crowded = self._is_crowded
        chosen = None
        if children and (is_crowded or self._is_dive_due(children)):
            chosen = children.pop() if self._newest_first else children.pop(0)
        elif not children and self._solved >= self._next_dive:
            self._next_dive = self._solved + max(_FIRST_DIVE_INTERVAL, self._solved)
        for child in children:
            self._push(child)
        if chosen is not None or not self._heap:
            return chosen
        if is_crowded:
            entry = max(self._heap, key=lambda entry: entry.number)
            self._heap.remove(entry)
            heapq.heapify(self._heap)
        else:
            entry = heapq.heappop(self._heap)
        self._open_bytes -= entry.bytes
        return self._open.pop(entry.number)

    def _push(self, subproblem: S) -> None:
        number = self._created
        self._created += 1
        entry = _Open(subproblem.bound, -number if self._newest_first else number, number, subproblem.bytes)
        heapq.heappush(self._heap, entry)
        self._open[number] = subproblem
        self._open_bytes += entry.bytes


def strong_branch(
    candidates: Sequence[tuple[Branch, Branch]],
    objective_with: Callable[[Branch], Generator[None, None, float]],
    objective: float,
    gap: float,
) -> Generator[None, None, tuple[Branch, Branch]]:
    """Choose among pairs of branches by strong branching with the product rule (Achterberg 2007).

    `objective_with` estimates the LP's value under one branch, and `objective` is its value now. A side's gain is the
    rise as a share of `gap`, the subproblem's distance from the target in units of cost. It is at most 1, since a true
    rise of that much would prune the side. The pair with the greatest product of gains wins, and the first on a tie.
    The estimates only steer the choice, and are no bounds.
    """
    best, best_score = candidates[0], -1.0
    if len(candidates) == 1:
        return best
    for pair in candidates:
        score = 1.0
        for branch in pair:
            rise = (yield from objective_with(branch)) - objective
            score *= min(max(rise, _LEAST_GAIN * gap), gap) / gap
            if score <= best_score:  # the other side can only lower it
                break
        if score > best_score:
            best, best_score = pair, score
    return best


def fractionality(values: Floats, tolerance: float) -> Floats:
    """Each value's distance from the nearest integer, or 0 if that is within the tolerance."""
    distances = np.abs(values - np.rint(values))
    return np.where(distances > tolerance, distances, 0.0)


def highest_scoring(scores: Floats, most: int) -> list[int]:
    """The places, in the flattened array, of up to `most` positive scores, the highest first."""
    places = np.argsort(-scores, axis=None, kind="stable")
    return [int(place) for place in places[: min(most, np.count_nonzero(scores > 0))]]
