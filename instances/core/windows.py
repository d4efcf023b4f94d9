"""What hard time windows imply. Nothing here assumes the triangle inequality."""

from typing import NamedTuple

import numpy as np

from routebound.instances.values.numbers import TOLERANCE, Floats


class Windows(NamedTuple):
    """Limits on the start of service. The depot's are the first departure and the last return."""

    earliest: Floats
    latest: Floats


def narrow_windows(windows: Windows, service: Floats, durations: Floats) -> Windows:
    """Raise each opening to the quickest way there, and lower each closing to the last way home."""
    opens, closes = windows
    earliest = earliest_starts(opens, closes, service, durations)
    # Backwards in time, the end of service takes the place of its start.
    latest = -earliest_starts(-(closes + service), -(opens + service), service, durations.T) - service
    return Windows(earliest, np.minimum(latest, closes))


def earliest_starts(opens: Floats, closes: Floats, service: Floats, durations: Floats) -> Floats:
    """Dijkstra's algorithm from the depot, never through a customer that is reached too late."""
    starts = np.full(len(opens), np.inf)
    starts[0] = opens[0]
    settled = np.zeros(len(opens), bool)
    for _ in opens:
        node = int(np.argmin(np.where(settled, np.inf, starts)))
        settled[node] = True
        if starts[node] <= closes[node] + TOLERANCE:
            leaves = max(starts[node], -1e300) + service[node]  # finite, so that a missing road stays infinite
            np.minimum(starts, np.maximum(leaves + durations[node], opens), out=starts)
    return np.where(starts > -1e299, starts, -np.inf)


def incompatible_customers(windows: Windows, service: Floats, durations: Floats) -> list[int]:
    """Customers, found greedily, no two of which can be on one route."""
    earliest, latest = windows
    others = ~np.eye(len(service), dtype=bool)
    first_leg = durations.min(axis=1, where=others, initial=np.inf)
    last_leg = durations.min(axis=0, where=others, initial=np.inf)
    # A detour may be quicker than the direct trip, but it has a first and a last leg.
    quickest = np.minimum(durations, first_leg[:, None] + service[1:].min() + last_leg)
    cannot_precede = (earliest + service)[:, None] + quickest > latest + TOLERANCE
    clash = (cannot_precede & cannot_precede.T & others)[1:, 1:]
    chosen: list[int] = []
    candidates = np.ones(len(clash), bool)
    for customer in np.argsort(-clash.sum(axis=1), kind="stable"):
        if candidates[customer]:
            chosen.append(int(customer) + 1)
            candidates &= clash[customer]
    return sorted(chosen)
