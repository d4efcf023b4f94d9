"""Stretches of a route with windows, joined in constant time (Vidal, Crainic, Gendreau and Prins 2013).

A segment is (duration, lateness, earliest, latest): begun between those two times, it takes the least time, waits
included, and is late by the least in all.
"""

from routebound.kernels.jit import inner

Segment = tuple[float, float, float, float]


@inner
def join(first: Segment, trip: float, second: Segment) -> Segment:
    offset = first[0] - first[1] + trip
    wait, late = max(second[2] - offset - first[3], 0.0), max(first[2] + offset - second[3], 0.0)
    return (
        first[0] + trip + wait + second[0],
        first[1] + late + second[1],
        max(second[2] - offset, first[2]) - wait,
        min(second[3] - offset, first[3]) + late,
    )
