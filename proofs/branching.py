"""Choosing a branch, for branch-and-price and for branch-and-cut alike."""

from collections.abc import Callable, Generator, Sequence
from typing import TypeVar

import numpy as np

from routebound.instances.values.numbers import Floats

Branch = TypeVar("Branch")

_LEAST_GAIN = 1e-6  # of the gap: a side that gains nothing must not hide what the other side gains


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
