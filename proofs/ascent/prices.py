"""The ascent on the customers' prices (after Baldacci, Christofides and Mingozzi 2008).

Each customer takes the route that is cheapest for its weight, and answers for its share of that route. Its price moves
towards the one at which the route would just break even, and rises or falls as those shares cover it too little or
too much.
"""

import math
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from routebound.instances.values.numbers import Floats
from routebound.models.formulations.columns import Columns
from routebound.proofs.ascent.survey import NARROW, SHARP, WHOLE, WIDE, Surveyor

_TURNS, _MORE_TURNS = 40, 1.5  # in the first round, and times as many in each later one
_FIRST_STEP, _ROUND_FALL, _FALL = 0.5, 0.5, 0.05  # in legs; from round to round; and within a round
_VEHICLE_LEG = 0.03  # of a route's cost: what stands for a leg in the steps of the vehicles' price, at least
_SETTLED = 0.04
_MOMENTUM = _PULL = 0.5
_WIDE_EVERY = 10
_CLOSING = 2 * (SHARP, SHARP, WHOLE) + (SHARP, WHOLE)  # passes, after each of which prices only fall
_RETREAT = 0.02  # after a pass that was out of reach: lower prices prune more labels
_CLOSE = 1e-3  # a bound this near the prices' sum needs no further pass


class _Shares(NamedTuple):
    routes: Columns
    fair: Floats  # the prices at which each customer's route would break even
    cover: Floats  # how often each customer is served, and in the depot's place by how many vehicles


class Ascent:
    """The depot's price is that of a vehicle. `bound` is valid at any moment."""

    def __init__(self, surveyor: Surveyor, prices: Floats, legs: Floats, vehicles: tuple[int, int]) -> None:
        """`legs` has a typical leg's cost for each customer. Plans have from one number of `vehicles` to the other."""
        self.surveyor, self._vehicles = surveyor, vehicles
        self._legs = (legs + legs[1:].mean()) / 2
        self._legs[0] = max(legs[1:].mean(), _VEHICLE_LEG * abs(self.value(prices)) / max(1, vehicles[0]))
        self.prices, self.bound = prices, -math.inf
        self._last_bound = -math.inf  # of the last pass
        self.routes: list[Columns] = []  # of the last few passes
        self._climbed: Floats | None = None
        self.rounds = 0

    def round(self) -> Iterator[None]:
        """Steps of falling size, and then the passes that prove a bound. Each round is longer and finer."""
        if self._climbed is None:
            yield from self.climb()
        assert self._climbed is not None
        prices, self._climbed, self.rounds = self._climbed, None, self.rounds + 1
        for look in _CLOSING:
            if (shares := (yield from self._look(prices, look))) is None:
                prices = prices - _RETREAT * np.abs(prices) * (np.arange(len(prices)) > 0)
                continue
            if self._last_bound >= self.value(prices) - _CLOSE * abs(self._last_bound) > -math.inf:
                return
            prices = prices - 1.05 * np.maximum(prices - shares.fair, 0)

    def value(self, prices: Floats) -> float:
        """The bound that they would give if no route gained from them."""
        return float(prices[1:].sum() + min(prices[0] * vehicles for vehicles in self._vehicles))

    def climb(self) -> Generator[None, None, float]:
        """A round's first part. Returns about the bound to come."""
        prices = self.prices
        turns, first = int(_TURNS * _MORE_TURNS**self.rounds), _FIRST_STEP * _ROUND_FALL**self.rounds
        (fewest, most), weights = self._vehicles, self.surveyor.weights
        reach = np.maximum(self._legs, 0.1 * np.abs(prices[1:]).mean())
        best, step, wanted = (-math.inf, prices), np.zeros(len(prices)), np.ones(len(prices))
        for turn in range(turns):
            look = WIDE if turn % _WIDE_EVERY == _WIDE_EVERY // 2 else NARROW
            if (shares := (yield from self._look(prices, look))) is None:
                break
            routes, fair, cover = shares
            if turn < 0.75 * turns:
                self.surveyor.tighten(routes, self.rounds)
            elif self.value(fair) > best[0]:
                best = self.value(fair), fair
            wanted[0] = fewest if prices[0] > 0 else most if prices[0] < 0 else np.clip(cover[0], fewest, most)
            step = _MOMENTUM * step + (1 - _MOMENTUM) * np.clip(wanted - cover, -2, 1)
            moves = _PULL * np.clip(fair - prices, -reach, reach) + first * _FALL ** (turn / turns) * self._legs * step
            # While routes gain much, their number says little about the price of a vehicle.
            moves[0] *= 1.0 if self.value(fair) > self.value(prices) - _SETTLED * abs(self.value(prices)) else 0.1
            if fewest < most and prices[0] * (prices[0] + moves[0]) < 0:
                moves[0] = -prices[0]
            # The customers take over what the vehicles' price gives up, or it would undo their own steps.
            moves[1:] -= moves[0] * cover[0] * weights[1:] / weights[1:].sum()
            prices = prices + moves
        self._climbed = best[1]
        return best[0]

    def _look(self, prices: Floats, look: int) -> Generator[None, None, _Shares | None]:
        self._last_bound = -math.inf
        if (survey := (yield from self.surveyor.survey(prices, look))) is None:
            return None
        if survey.least is not None:
            self._last_bound = bound_from(prices, survey.least, self._vehicles)
            if self._last_bound > self.bound:
                self.bound, self.prices = self._last_bound, prices
        shares = _share_out(survey.routes, prices, self.surveyor.weights)
        self.routes = [shares.routes, *self.routes[:15]]
        return shares


def bound_from(prices: Floats, least: Floats, vehicles: tuple[int, int]) -> float:
    """A plan costs its customers' prices, and what its routes cost beyond those. No two routes share a customer."""
    beyond, (fewest, most) = np.sort(least[1:] + prices[0]), vehicles
    total = prices[1:].sum() + beyond[:fewest].sum() + np.minimum(beyond[fewest:most], 0.0).sum()
    return float(total - 1e-12 * (np.abs(prices[1:]).sum() + most * abs(prices[0])))  # for rounding


def _share_out(routes: Columns, prices: Floats, weights: Floats) -> _Shares:
    loads, owners = routes.sums(weights) - weights[0], np.repeat(np.arange(len(routes.costs)), routes.sizes)
    rates, least = (routes.costs / loads)[owners], np.full(len(prices), np.inf)
    np.minimum.at(least, routes.stops, rates)
    chosen, is_least = np.full(len(prices), -1), rates == least[routes.stops]
    chosen[routes.stops[is_least]] = owners[is_least]
    served = chosen >= 0
    driven = np.bincount(chosen[served], weights[served], len(loads)) / loads
    cover = np.bincount(routes.stops, driven[owners], len(prices)).astype(float)
    cover[0] = driven.sum()
    return _Shares(routes.take(driven > 0), prices + np.where(served, least, 0.0) * weights, cover)
