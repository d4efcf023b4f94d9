"""How long relaxed routes wait. That steers prices and LPs, and no bound rests on it."""

import numpy as np

from routebound.instances.values.numbers import Floats
from routebound.kernels.jit import kernel
from routebound.kernels.resources import DURATION
from routebound.kernels.rule import Network
from routebound.models.formulations.columns import Columns


def waiting_times(network: Network, routes: Columns) -> Floats:
    """By route, the least that it waits if it leaves at the best time. They are 0 unless the duration is followed."""
    waits = np.zeros(len(routes.costs))
    if DURATION in network.resources.extension:
        _work_out_waits(network, routes, waits)
    return waits


@kernel
def _work_out_waits(network: Network, routes: Columns, waits: Floats) -> None:
    for route in range(len(waits)):
        origin, busy, last_departure = 0, 0.0, np.inf
        for stop in routes.stops[routes.starts[route] : routes.starts[route + 1]]:
            busy += network.resources.steps[origin, stop]
            last_departure = min(last_departure, network.latest[stop] - busy)
            waits[route] = max(waits[route], network.earliest[stop] - busy - last_departure)
            origin = stop
