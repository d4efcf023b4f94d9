"""The plans of `lfvrptw`, split into cases by where their transfers are."""

from typing import NamedTuple

import numpy as np

from routebound.instances.problems.lfvrptw.instance import Lfvrptw
from routebound.instances.values.numbers import Floats
from routebound.models.formulations.quotas import Quotas

Region = tuple[int, ...]  # of places


class Case(NamedTuple):
    """The plans that have a transfer in some regions, and none in some others.

    Each region has a *gate*: a row after those of the customers, which a large vehicle covers by a stop at any of the
    region's places. It must be covered if the region has a transfer, and takes no part otherwise.
    """

    regions: tuple[Region, ...]  # every place is in one
    has_transfer: tuple[bool, ...] = ()  # for the first few regions. The others are undecided

    @property
    def places(self) -> list[int]:
        """Those where a transfer may be."""
        barred = {number for number, has in enumerate(self.has_transfer) if not has}
        return [place for number, region in enumerate(self.regions) if number not in barred for place in region]

    @property
    def gates(self) -> dict[int, Region]:
        """By their numbers, the regions that have a transfer."""
        return {number: self.regions[number] for number, has in enumerate(self.has_transfer) if has}

    def split(self) -> list["Case"]:
        """The plans with no transfer in the next region, and those with one. Nothing if all regions are decided."""
        if len(self.has_transfer) == len(self.regions):
            return []
        return [self._replace(has_transfer=(*self.has_transfer, has)) for has in (False, True)]

    def quotas(self, instance: Lfvrptw) -> Quotas:
        """Over the customers and the gates. The kinds are those of `classes_in_use`."""
        nodes, names = len(instance.nodes), classes_in_use(instance)
        skip_costs = np.append(np.full(nodes, np.inf), np.zeros(len(self.regions)))
        skip_costs[[nodes + number for number in self.gates]] = np.inf
        rows = len(skip_costs) - 1
        fewest_of = np.array([name == "large" and bool(self.gates) for name in names], np.int64)
        most_of = np.array([min(instance.classes[name].vehicles or rows, rows) for name in names], np.int64)
        most = min(int(most_of.sum()), instance.fleet.vehicles or rows, rows)
        return Quotas(1, most, fewest_of, most_of, skip_costs)


def classes_in_use(instance: Lfvrptw) -> list[str]:
    return [name for name, kind in instance.classes.items() if kind.vehicles != 0]


def all_plans(instance: Lfvrptw, far_regions: int) -> Case:
    """The case in which nothing is decided."""
    if not instance.has_transfers:
        return Case(())
    return Case(_regions(instance.distances, np.flatnonzero(instance.parking).tolist(), far_regions))


def _regions(distances: Floats, places: list[int], most: int) -> tuple[Region, ...]:
    """Cluster the places around centres, each the farthest from the depot and the centres before it.

    The places that are nearest to the depot are the last region.
    """
    to_centres = [distances[0, places] + distances[places, 0]]
    while len(to_centres) <= min(most, len(places)):
        centre = places[np.min(to_centres, axis=0).argmax()]
        to_centres.append(distances[centre, places] + distances[places, centre])
    nearest = np.argmin(to_centres, axis=0)
    regions = (tuple(np.compress(nearest == number, places).tolist()) for number in (*range(1, len(to_centres)), 0))
    return tuple(filter(None, regions))
