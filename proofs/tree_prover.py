"""A prover with a branch-and-bound tree, which it can store, go on from, and explore together with others."""

from abc import abstractmethod
from collections.abc import Generator, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

from routebound.models.deadline import OutOfTimeError, finish
from routebound.proofs.prover import Prover
from routebound.proofs.sharing import TreePart
from routebound.proofs.tree import BestFirstTree


class TreeProver(Prover):
    @abstractmethod
    def _tree_for(self, part: TreePart[Any]) -> Generator[None, None, BestFirstTree[Any]]:
        """Make a tree ready to go on from a part that another run has lent."""

    @property
    def _should_lend(self) -> bool:
        return True

    def _stored_part(self, name: str) -> TreePart[Any] | None:
        """What a checkpoint has kept of the tree of this name."""
        return self._run.sharing.stored.get(name)

    def _explore_shared(self, name: str, tree: BestFirstTree[Any], stored: TreePart[Any] | None) -> Iterator[None]:
        """Explore the tree from its root, or from what is stored of it. Idle workers get open subproblems."""
        run, sharing = self._run, self._run.sharing
        if stored:
            tree.go_on_from(stored)
        sharing.stored.pop(name, None)
        sharing.live[name] = tree.remainder
        for _ in tree.explore():
            if sharing.lender and self._should_lend:
                tree.lend(partial(sharing.lender, run, type(self)))
            run.subproblems = tree.counts
            yield

    def explore_part(self, part: TreePart[Any], seconds: float) -> TreePart[Any]:
        """For another run: explore a part of its tree until a subproblem ends after `seconds`. Returns what is left.

        The part's bound says nothing of other plans. So this prover's own run is told none, and it takes no steps.
        After an error, or once its deadline has passed, this prover must not be used again.
        """
        deadline = self._run.deadline
        tree = finish(self._tree_for(part), deadline)
        tree.go_on_from(part)
        turn = deadline.within(seconds)
        with suppress(OutOfTimeError):
            for _ in tree.explore(until=lambda: turn.passed):
                deadline.check()
        return tree.remainder()
