"""The plans of `lfvrptw`, split into cases by where their transfers are, and each case as a mixed fleet."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from routebound.heuristics.problems.lfvrptw.relaxed_rule import ReloadingRule, rule_for
from routebound.instances.core.nodes import Node
from routebound.instances.problems.lfvrptw.instance import Lfvrptw
from routebound.instances.problems.lfvrptw.mixed import MixedFleet, mixed_fleet
from routebound.instances.values.numbers import Floats

Region = tuple[int, ...]  # of places


class Case(NamedTuple):
    """The plans whose transfers are at certain places. With no places, those that have no transfer."""

    places: Region  # there is a transfer at one of these at least, and at no other
    met_in: tuple[Region, ...] = ()  # and one in each of these
    undecided: tuple[Region, ...] = ()  # the regions on which it can still be split

    def split(self) -> list["Case"]:
        """Split into the plans with a transfer in the next region, and those with none."""
        region, rest = self.undecided[0], self.undecided[1:]
        others = tuple(place for place in self.places if place not in region)
        parts = [Case(self.places, (*self.met_in, region), rest)]
        if others:
            parts.append(Case(others, self.met_in, rest))
        return parts

    def overhead(self, instance: Lfvrptw) -> float:
        """What every plan pays. With a transfer, the first large vehicle is paid for even if it serves nobody."""
        return instance.large.fixed_cost if self.places else 0.0

    def relaxed(self, instance: Lfvrptw) -> tuple[MixedFleet, tuple[ReloadingRule, ...]]:
        """An instance and its rules, whose optimum plus the overhead is a bound on the plans of this case."""
        classes = {name: kind for name, kind in instance.classes.items() if kind.vehicles != 0}
        if self.places:
            large = classes.pop("large")
            classes["first"] = large._replace(fixed_cost=0.0, vehicles=1)
            if large.vehicles is None:
                classes["large"] = large
            elif large.vehicles > 1:
                classes["large"] = large._replace(vehicles=large.vehicles - 1)
        gates = range(len(instance.nodes), len(instance.nodes) + len(self.met_in))
        instance = _with_gates(instance, self.met_in)
        fleet = mixed_fleet(instance, classes, large_only=gates)
        return fleet, tuple(rule_for(instance, view, list(self.places)) for view in fleet.by_type)


def all_cases(instance: Lfvrptw, regions: int) -> list[Case]:
    """The plans with transfers, which can be split on so many regions, and those without."""
    if not instance.has_transfers:
        return [Case(())]
    places = tuple(np.flatnonzero(instance.parking).tolist())
    return [Case(places, (), _regions(instance.distances, places, regions)), Case(())]


def _regions(distances: Floats, places: Region, most: int) -> tuple[Region, ...]:
    """Cluster the places around centres, each the farthest from the depot and the centres before it.

    Places that are nearest to the depot are in no region.
    """
    round_trips = (distances + distances.T)[:, list(places)]
    centres = [0]
    while len(centres) <= min(most, len(places)):
        centres.append(places[round_trips[centres].min(axis=0).argmax()])
    nearest = round_trips[centres].argmin(axis=0)
    regions = (tuple(np.compress(nearest == number, places).tolist()) for number in range(1, len(centres)))
    return tuple(filter(None, regions))


def _with_gates(instance: Lfvrptw, regions: tuple[Region, ...]) -> Lfvrptw:
    """Add a *gate* for each region: a customer who needs nothing, and is as near as the region's nearest place."""
    if not regions:
        return instance
    distances = instance.distances * (1 - np.eye(len(instance.nodes)))
    for region in map(list, regions):
        distances = np.column_stack([distances, distances[:, region].min(axis=1)])
        distances = np.vstack([distances, distances[region].min(axis=0)])
    nodes = instance.nodes + (Node(),) * len(regions)
    parking = instance.parking + (True,) * len(regions)
    return replace(instance, nodes=nodes, parking=parking, given_distances=distances)
