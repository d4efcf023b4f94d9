"""The branch-and-bound tree, for branch-and-price and for branch-and-cut alike."""

import copy
import heapq
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterator
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from routebound.proofs.sharing import Loan, LoanFailedError, TreePart

_FIRST_DIVE_INTERVAL = 10  # subproblems
_WAIT_SECONDS = 0.005  # between two looks at the loans, when all that is left has been lent


class Subproblem(Protocol):
    """A node of the tree. It is plain data, with no solver in it, so it can be stored or sent to another process."""

    bound: float  # a dual bound on the plans in it

    @property
    def bytes(self) -> int:
        """About how much memory it takes while it is open."""


S = TypeVar("S", bound=Subproblem)


class _Open(NamedTuple):
    """An entry of the heap of open subproblems."""

    bound: float
    tie_break: int
    number: int  # in the order of creation
    bytes: int
    may_be_lent: bool


class BestFirstTree(ABC, Generic[S]):
    """A tree in which the open subproblem with the least bound is solved next.

    There are two exceptions. A *dive* goes on with a child of the last subproblem, in search of a plan. And while the
    open subproblems take more than `memory` bytes the search is depth first, which holds the fewest.

    A subclass says how to solve and split one subproblem. Ties go to the oldest, unless `newest_first`.

    A subproblem that is not yet solved is active, open, lent or abandoned. One that is lent is kept here too, until
    what is left of it comes back.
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
        self._abandoned: list[S] = []  # they could be neither solved nor split
        self._abandoned_bound = math.inf  # the least among those
        self._lent: dict[Loan, S] = {}
        self._cleared_to = math.inf  # the least target under which another run has pruned parts of this tree

    @abstractmethod
    def target(self) -> float:
        """The cost above which a plan is of no interest. Subproblems with a higher bound are pruned."""

    @abstractmethod
    def _solve(self, subproblem: S) -> Generator[None, None, list[S]]:
        """Raise the subproblem's bound, and return its children.

        With no children the tree forgets it. So either it holds no plan of interest, or `_abandon` has been called.
        """

    def _portable(self, subproblem: S) -> S:
        """A copy that another tree of the same instance can solve."""
        return copy.copy(subproblem)

    def _close(self, subproblem: S) -> None:
        """Take leave of a subproblem that has no children."""

    def _setting(self) -> Any:
        """What else another tree needs to go on, as plain data."""
        return None

    def _take_in(self, part: TreePart[S]) -> None:
        """Get ready to solve the subproblems of a part that comes from another tree."""

    @property
    def bound(self) -> float:
        """The dual bound of the whole tree, which is valid at any moment."""
        in_hand = [each.bound for each in self._in_hand]
        return min(self.target(), self._cleared_to, self._abandoned_bound, self._least_open_bound, *in_hand)

    @property
    def _in_hand(self) -> list[S]:
        """The subproblems that are being solved, here or elsewhere."""
        return [*([] if self._active is None else [self._active]), *self._lent.values()]

    @property
    def counts(self) -> tuple[int, int]:
        """How many subproblems have been solved, and how many are left."""
        return self._solved, len(self._heap) + len(self._in_hand) + len(self._abandoned)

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

    def explore(self, until: Callable[[], bool] = lambda: False) -> Iterator[None]:
        """Solve subproblems until none is left, or `until` holds after one. Yields often."""
        while self._in_hand or self._heap:
            if (subproblem := self._active) is not None:
                children: list[S] = []
                if subproblem.bound <= self.target():
                    children = yield from self._solve(subproblem)
                if not children:
                    self._close(subproblem)
                self._solved += 1
                self._active = self._select(children)
                if until():
                    return
            elif self._heap:
                self._active = self._pop()
            else:
                time.sleep(_WAIT_SECONDS)
                self.collect_loans()
            yield

    def remainder(self) -> TreePart[S]:
        """All that is left of the tree. It may be asked for at any moment, by the thread that explores."""
        target = min(self.target(), self._cleared_to)
        unsolved = *self._in_hand, *self._open.values()
        return TreePart(
            open=tuple(self._portable(each) for each in unsolved if each.bound <= target),
            abandoned=tuple(each for each in self._abandoned if each.bound <= target),
            target=target,
            solved=self._solved,
            setting=self._setting(),
        )

    def go_on_from(self, part: TreePart[S]) -> None:
        """Put a part in the place of all that the tree holds. What was abandoned gets another try."""
        self._take_in(part)
        self._active = None
        self._heap, self._open, self._open_bytes = [], {}, 0
        self._abandoned, self._abandoned_bound = [], math.inf
        self._cleared_to, self._solved = part.target, part.solved
        for subproblem in (*part.open, *part.abandoned):
            self._push(copy.copy(subproblem))

    def lend(self, lender: Callable[[TreePart[S]], Loan | None]) -> None:
        """Hand out the best open subproblems, for as long as they are taken."""
        while self._active is not None and self._heap and self._heap[0].may_be_lent and not self._is_crowded:
            subproblem, target = self._open[self._heap[0].number], self.target()
            if subproblem.bound > target:
                return
            loan = lender(TreePart(open=(self._portable(subproblem),), target=target, setting=self._setting()))
            if loan is None:
                return
            self._lent[loan] = self._pop()

    def collect_loans(self) -> None:
        """Take back what is left of the parts that others have explored. What they could not solve is solved here."""
        for loan in [loan for loan in self._lent if loan.done()]:
            try:
                part = loan.result()
            except LoanFailedError:
                self._push(self._lent.pop(loan), may_be_lent=False)
                continue
            self._take_in(part)
            self._cleared_to = min(self._cleared_to, part.target)
            self._solved += part.solved
            for subproblem in part.open:
                self._push(subproblem)
            for subproblem in part.abandoned:
                self._push(subproblem, may_be_lent=False)
            del self._lent[loan]

    def _abandon(self, subproblem: S) -> None:
        """Give up raising this subproblem's bound. The tree's bound will never pass it."""
        self._abandoned_bound = min(self._abandoned_bound, subproblem.bound)
        self._abandoned.append(self._portable(subproblem))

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
        return self._pop(newest=is_crowded)

    def _pop(self, newest: bool = False) -> S:
        if newest:
            entry = max(self._heap, key=lambda entry: entry.number)
            self._heap.remove(entry)
            heapq.heapify(self._heap)
        else:
            entry = heapq.heappop(self._heap)
        self._open_bytes -= entry.bytes
        return self._open.pop(entry.number)

    def _push(self, subproblem: S, may_be_lent: bool = True) -> None:
        number = self._created
        self._created += 1
        tie_break = -number if self._newest_first else number
        entry = _Open(subproblem.bound, tie_break, number, subproblem.bytes, may_be_lent)
        heapq.heappush(self._heap, entry)
        self._open[number] = subproblem
        self._open_bytes += entry.bytes
