"""The steps from which a subproblem's bound follows. A certificate is made of them.

Each step links to the one before it. So a subproblem holds only its last, and its copies share their past.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.instances.core.windows import there_and_back
from routebound.instances.values.numbers import Flags, Floats
from routebound.models.formulations.quotas import Quotas
from routebound.proofs.branch_price.rows import Duals, VehicleRows
from routebound.proofs.cuts.arc_rows import ArcRow
from routebound.proofs.cuts.rows import Row
from routebound.proofs.labelling.advice import CLOCK, DEMAND, NOTHING, Advice, everything


class FeasibleDuals(NamedTuple):
    """Duals under which no route of a subproblem has a negative reduced cost. So their objective is a bound."""

    duals: Duals
    objective: float
    advice: Sequence[Advice] = ()  # by kind. There is none once the routes are enumerated


@dataclass(frozen=True, eq=False)
class Step:
    previous: "Step | None"


@dataclass(frozen=True, eq=False)
class Bound(Step):
    by: FeasibleDuals


@dataclass(frozen=True, eq=False)
class Reduction(Step):
    """The routes with a reduced cost of `gap` or more have gone."""

    by: FeasibleDuals
    gap: float
    kept: Sequence[bytes] | None = None  # by kind, the bits of the arcs that stay. None if the routes are enumerated


@dataclass(frozen=True, eq=False)
class Branch(Step):
    row: Row


def with_bound(last: Step, by: FeasibleDuals) -> Step:
    """Of several bounds in a row, only the best is kept."""
    if not isinstance(last, Bound):
        return Bound(last, by)
    return Bound(last.previous, by) if by.objective > last.by.objective else last


def bits_of(allowed: Flags) -> list[bytes]:
    return [np.packbits(arcs).tobytes() for arcs in allowed]


def limits_on_routes(rows: Sequence[Row], allowed: Flags) -> list[Row]:
    """The rows of a master that limit the number of routes most tightly: one for all types, or one for each."""
    kinds = set(np.flatnonzero(allowed[:, 0].any(axis=1)).tolist())
    limits = [row for row in rows if isinstance(row, ArcRow) and row.counts_routes and row.upper < np.inf]
    limits.sort(key=lambda row: row.upper)
    for_all = [next(row for row in limits if row.kinds is None or kinds <= set(row.kinds))]
    by_kind = {row.kinds[0]: row for row in reversed(limits) if row.kinds and len(row.kinds) == 1}
    if kinds <= by_kind.keys() and sum(by_kind[kind].upper for kind in kinds) < for_all[0].upper:
        return [by_kind[kind] for kind in sorted(kinds)]
    return list(for_all)


def made_feasible(duals: Duals, least: Floats, most: Sequence[Row], fewest: Row | None = None) -> Duals:
    """Lower the duals by what a pricing pass has found. Their objective is then the Lagrangian bound.

    Each route has a customer whose entry in `least` is at most its reduced cost. The dual of a vehicle rises by some
    amount, and that of each customer falls by what its entry lacks of that amount. `most` and `fewest` limit the
    number of routes.
    """
    ranked = np.sort(least[1:])
    most_routes = int(np.clip(sum(row.upper for row in most), 1, len(ranked)))
    amount, rows = min(0.0, float(ranked[most_routes - 1])), most
    if fewest and 0 < (fewest_routes := int(fewest.lower)) <= len(ranked) and ranked[fewest_routes - 1] > 0:
        amount, rows = float(ranked[ranked < np.inf][:fewest_routes].max(initial=0.0)), [fewest]
    customers = duals.customers + np.append(0.0, np.minimum(least[1:] - amount, 0.0))
    return Duals(customers, duals.rows | {row: duals.rows.get(row, 0.0) + amount for row in rows if amount})


def first_steps(instance: Instance, allowed: Flags, quotas: Quotas, fleet: VehicleRows) -> Step:
    """Take away the arcs that no route can drive, and give a bound that needs no pricing."""
    main = CLOCK if instance.customers_have_windows else DEMAND
    advice = [Advice(np.zeros(0, np.int64), (main, *everything(view)), (main,)) for view in instance.by_type]
    no_duals = FeasibleDuals(Duals(np.zeros(quotas.nodes), {}), 0.0, advice)
    steps: Step = Reduction(None, no_duals, np.inf, bits_of(allowed))

    # Each customer is entered once, and a route costs at least its cheapest way out and in beyond that.
    costs = instance.least_leg_costs
    entering = np.nan_to_num(np.minimum(costs[1:].min(axis=0), costs[0] - instance.vehicle_cost), posinf=0.0)
    entering[0] = 0.0
    for_vehicle = float(np.nan_to_num((costs[0] - entering).min() + costs[:, 0].min(), posinf=0.0))
    duals = Duals(entering, {fleet.fewest: for_vehicle})
    by_stops = [each._replace(forward=(NOTHING, *each.forward), padding=np.ones(quotas.nodes)) for each in advice]
    steps = with_bound(steps, FeasibleDuals(duals, duals.objective(quotas), by_stops))

    # Each customer pays its share of a full vehicle's trip there and back.
    trips = np.nan_to_num(np.add(*there_and_back(costs, np.zeros(quotas.nodes))), posinf=0.0)
    duals = Duals(trips * instance.demand / instance.measures[0].limit, {})
    by_load = [each._replace(forward=(DEMAND, *each.forward), backward=(DEMAND,)) for each in advice]
    return with_bound(steps, FeasibleDuals(duals, duals.objective(quotas), by_load))
