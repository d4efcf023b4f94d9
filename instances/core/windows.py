"""What hard time windows imply. Nothing here assumes the triangle inequality."""

from typing import NamedTuple

import numpy as np

from routebound.instances.values.matrices import blocks, transposed
from routebound.instances.values.numbers import TOLERANCE, Floats

_AT_ONCE = 16


class Windows(NamedTuple):
    """Limits on the start of service. The depot's are the first departure and the last return."""

    earliest: Floats
    latest: Floats


def narrow_windows(windows: Windows, service: Floats, durations: Floats) -> Windows:
    """Raise each opening to the quickest way there, and lower each closing to the last way home."""
    opens, closes = windows
    earliest = earliest_starts(opens, closes, service, durations)
    # Backwards in time, the end of service takes the place of its start.
    latest = -earliest_starts(-(closes + service), -(opens + service), service, transposed(durations)) - service
    return Windows(earliest, np.minimum(latest, closes))


def earliest_starts(opens: Floats, closes: Floats, service: Floats, durations: Floats) -> Floats:
    """Dijkstra's algorithm from the depot, never through a customer that is reached too late.

    It goes on from several of the earliest nodes at once, and once more from any that is then reached sooner.
    """
    starts = np.full(len(opens), np.inf)
    starts[0] = opens[0]
    is_due, is_settled = np.arange(len(opens)) == 0, np.zeros(len(opens), bool)
    while len(due := np.flatnonzero(is_due)):
        due = due[np.argpartition(starts[due], min(_AT_ONCE, len(due)) - 1)[:_AT_ONCE]]
        is_due[due], is_settled[due[starts[due].argmin()]] = False, True
        due = due[starts[due] <= closes[due] + TOLERANCE]
        arrivals = durations[due]
        arrivals += (np.maximum(starts[due], -1e300) + service[due])[:, None]  # so that a missing road stays infinite
        reached = np.maximum(arrivals.min(axis=0, initial=np.inf), opens)
        is_due |= (reached < starts) & ~is_settled
        np.minimum(starts, reached, out=starts)
    return np.where(starts > -1e299, starts, -np.inf)


def there_and_back(legs: Floats, service: Floats) -> tuple[Floats, Floats]:
    """By node, the least that the way there adds up to, and the way back; both without its own `service`."""
    zeros, back = np.zeros(len(legs)), transposed(legs)
    there = earliest_starts(zeros, zeros + np.inf, service, legs)
    return there, there if back is legs else earliest_starts(zeros, zeros + np.inf, service, back)


def incompatible_customers(windows: Windows, service: Floats, durations: Floats) -> list[int]:
    """Customers, found greedily, no two of which can be on one route."""
    earliest, latest = windows
    others = ~np.eye(len(service), dtype=bool)
    first_leg = durations.min(axis=1, where=others, initial=np.inf) + service[1:].min()
    last_leg = durations.min(axis=0, where=others, initial=np.inf)
    cannot_precede = others
    for rows in blocks(*durations.shape):
        # A detour may be quicker than the direct trip, but it has a first and a last leg.
        quickest = np.minimum(durations[rows], first_leg[rows, None] + last_leg)
        cannot_precede[rows] &= (earliest + service)[rows, None] + quickest > latest + TOLERANCE
    clash = (cannot_precede & cannot_precede.T)[1:, 1:]
    chosen: list[int] = []
    candidates = np.ones(len(clash), bool)
    for customer in np.argsort(-clash.sum(axis=1), kind="stable"):
        if candidates[customer]:
            chosen.append(int(customer) + 1)
            candidates &= clash[customer]
    return sorted(chosen)
