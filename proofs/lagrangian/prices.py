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
from routebound.models.formulations.quotas import Quotas
from routebound.proofs.lagrangian.survey import NARROW, SHARP, WHOLE, WIDE, FleetSurveyor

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
    cover: Floats  # beside the prices: how often each customer is served, and by how many vehicles


class Ascent:
    """Its prices have rents. `bound` is valid at any moment."""

    def __init__(self, surveyor: FleetSurveyor, prices: Floats, legs: Floats, quotas: Quotas, routes: int) -> None:
        """`legs` has a typical leg's cost for each customer. A good plan has about so many `routes`."""
        self.surveyor, self._quotas, self.value, nodes = surveyor, quotas, quotas.value, quotas.nodes
        self._highest = np.append(quotas.skip_costs, np.full(len(quotas.most_of), np.inf))
        self._vehicles = np.append(0, np.arange(nodes, len(prices)))  # the places of their prices
        self._legs = quotas.with_type_duals(legs + legs[1:].mean()) / 2
        self._legs[self._vehicles] = max(legs[1:].mean(), _VEHICLE_LEG * abs(self.value(prices)) / max(1, routes))
        self._legs[nodes:] *= len(quotas.most_of) > 1
        self.prices, self.bound = np.minimum(prices, self._highest), -math.inf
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
                retreat = _RETREAT * np.abs(prices)
                retreat[self._vehicles] = 0.0
                prices = prices - retreat
                continue
            if self._last_bound >= self.value(prices) - _CLOSE * abs(self._last_bound) > -math.inf:
                return
            prices = prices - 1.05 * np.maximum(prices - shares.fair, 0)

    def climb(self) -> Generator[None, None, float]:
        """A round's first part. Returns about the bound to come."""
        prices = self.prices
        turns, first = int(_TURNS * _MORE_TURNS**self.rounds), _FIRST_STEP * _ROUND_FALL**self.rounds
        quotas, weights, vehicles = self._quotas, self.surveyor.weights, self._vehicles
        fewest, most = np.append(quotas.fewest, quotas.fewest_of), np.append(quotas.most, quotas.most_of)
        reach = np.maximum(self._legs, 0.1 * np.abs(prices[1 : quotas.nodes]).mean())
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
            fees, counts = prices[vehicles], cover[vehicles]
            wanted[vehicles] = np.where(fees > 0, fewest, np.where(fees < 0, most, np.clip(counts, fewest, most)))
            step = _MOMENTUM * step + (1 - _MOMENTUM) * np.clip(wanted - cover, -2, 1)
            moves = _PULL * np.clip(fair - prices, -reach, reach) + first * _FALL ** (turn / turns) * self._legs * step
            # While routes gain much, their number says little about the price of a vehicle.
            is_settled = self.value(fair) > self.value(prices) - _SETTLED * abs(self.value(prices))
            changes = moves[vehicles] * (1.0 if is_settled else 0.1)
            moves[vehicles] = np.where((fewest < most) & (fees * (fees + changes) < 0), -fees, changes)
            # The customers take over what the vehicles' prices give up, or those would undo their own steps.
            moves[1 : quotas.nodes] -= (moves[vehicles] * counts).sum() * weights[1:] / weights[1:].sum()
            prices = np.minimum(prices + moves, self._highest)
        self._climbed = best[1]
        return best[0]

    def _look(self, prices: Floats, look: int) -> Generator[None, None, _Shares | None]:
        self._last_bound = -math.inf
        if (survey := (yield from self.surveyor.survey(prices, look))) is None:
            return None
        if survey.least is not None:
            self._last_bound = bound_from(prices, survey.least, self._quotas)
            if self._last_bound > self.bound:
                self.bound, self.prices = self._last_bound, prices
        shares = _share_out(survey.routes, prices, self.surveyor.weights, self._quotas.skip_costs)
        self.routes = [shares.routes, *self.routes[:15]]
        return shares


def bound_from(prices: Floats, least: Floats, quotas: Quotas) -> float:
    """A plan costs its customers' prices, and what its routes cost beyond those. No two routes share a customer."""
    beyond, fewest, most = np.sort(least[1:] + prices[0]), quotas.fewest, quotas.most
    total = beyond[:fewest].sum() + np.minimum(beyond[fewest:most], 0.0).sum()
    size = np.abs(prices[1 : quotas.nodes]).sum() + most * (abs(prices[0]) + np.abs(prices[quotas.nodes :]).sum())
    return float(quotas.of_customers(prices) + quotas.of_types(prices) + total - 1e-12 * size)  # for rounding


def _share_out(routes: Columns, prices: Floats, weights: Floats, skip_costs: Floats) -> _Shares:
    nodes, owners = len(weights), np.repeat(np.arange(len(routes.costs)), routes.sizes)
    loads = routes.sums(weights) - weights[0]
    rates, least = (routes.costs / loads)[owners], np.full(nodes, np.inf)
    np.minimum.at(least, routes.stops, rates)
    chosen, is_least = np.full(nodes, -1), rates == least[routes.stops]
    chosen[routes.stops[is_least]] = owners[is_least]
    fair = np.minimum(prices[:nodes] + least * weights, skip_costs)
    served = fair < skip_costs
    driven = np.bincount(chosen[served], weights[served], len(loads)) / loads
    cover = np.bincount(routes.stops, driven[owners], nodes).astype(float)
    cover[0] = driven.sum()
    fair = np.append(np.where(fair < np.inf, fair, prices[:nodes]), prices[nodes:])
    return _Shares(
        routes.take(driven > 0), fair, np.append(cover, np.bincount(routes.kinds, driven, len(fair) - nodes))
    )
