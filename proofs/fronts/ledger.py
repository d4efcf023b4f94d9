"""What a prover sees of a front: somewhere to offer plans, and the values that are still to be proved."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from routebound.instances.core.checker import Check
from routebound.instances.core.plan import Plan
from routebound.instances.values.numbers import Flags, Floats


class Line(NamedTuple):
    """A bound: each plan whose f2 is at most `cap` has f1 + `weight` x f2 >= `value`, or a known plan is as good."""

    value: float
    weight: float = 0.0
    cap: float = math.inf


def highest(lines: list[Line], caps: Floats) -> Floats:
    """For each cap on f2, the best bound on f1 that these lines give."""
    values, weights, own_caps = np.array(lines).reshape(-1, 3).T[:, :, None]
    heights = np.where(weights > 0, values - weights * np.minimum(caps, 1e200), values)
    bounds: Floats = np.where(caps <= own_caps, heights, -np.inf).max(axis=0, initial=-np.inf)
    return bounds


class Questions(NamedTuple):
    """By rising cap: has any plan whose f2 is at most the cap a smaller f1 than the best that is known?

    There is one at each point, for its gap, and one at each *corner*, just below a point, for the next point.
    """

    caps: Floats
    values: Floats  # the least f1 of a known plan within the cap; infinite if there is none
    targets: Floats  # a bound this high settles the question
    importance: Floats  # how much its gap counts


class FrontLedger(Protocol):
    """`Archive` in `routebound/methods/fronts/archive.py` documents each member."""

    plans: list[Check]

    @property
    def questions(self) -> Questions: ...
    def offer(self, plan: Plan) -> Check: ...
    def would_improve(self, firsts: Floats, seconds: Floats) -> Flags: ...
    def bound_by_lines(self, caps: Floats) -> Floats: ...
    def report(self, stage: str) -> None: ...
