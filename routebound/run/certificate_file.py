"""From the derivations of a run's subproblems to a certificate. docs/certificates.md has the format."""

import json
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from routebound import verifier
from routebound.instances.core.bounds import longest_route
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Route, plan_entries
from routebound.instances.core.windowed import Windowed
from routebound.instances.values.numbers import TOLERANCE
from routebound.models.formulations.quotas import Quotas
from routebound.proofs.branch_price.derivation import Bound, Branch, FeasibleDuals, Reduction, Step, first_steps
from routebound.proofs.branch_price.rows import fleet_rows
from routebound.proofs.cuts.arc_rows import ArcRow
from routebound.proofs.cuts.limits import LimitRow
from routebound.proofs.cuts.rank_one import SubsetRow
from routebound.proofs.cuts.rows import Row
from routebound.proofs.labelling.advice import Advice, names_for_verifier
from routebound.proofs.labelling.fleet import possible_arcs
from routebound.proofs.ledger import proof_tolerance
from routebound.run.ledger import Run

Json = dict[str, Any]

_OTHER_BYTES = 1_000_000  # in a certificate, beside its two proofs
_UNITS_LOST_PER_STOP = 4  # to the verifier's rounding of a length, a trip, a service and a window


class _Tree:
    """The steps of all subproblems as one tree, with the bound that it gives from each step on."""

    def __init__(self, leaves: Iterable[Step]) -> None:
        self.next: defaultdict[Step | None, list[Step]] = defaultdict(list)
        seen: set[Step] = set()
        for leaf in leaves:
            step: Step | None = leaf
            while step and step not in seen:
                seen.add(step)
                self.next[step.previous].append(step)
                step = step.previous
        from_the_root = list(self.next[None])
        for step in from_the_root:
            from_the_root += self.next[step]
        self._bounds: dict[Step, float] = {}
        for step in reversed(from_the_root):
            bound = self.bound_after(step)
            if isinstance(step, Bound):
                bound = max(bound, step.by.objective)
            elif isinstance(step, Reduction):
                bound = min(bound, step.by.objective + step.gap)
            self._bounds[step] = bound

    def bound_after(self, step: Step | None = None) -> float:
        following = self.next[step]
        if not following or (isinstance(following[0], Branch) and len(following) != 2):
            return -math.inf
        return min(self._bounds[each] for each in following)


class _Proof:
    """As little of a tree as shows that no plan costs less than `needed`. Its duals are multiplied by `factor`."""

    def __init__(self, instance: Instance, tree: _Tree, needed: float, factor: float = 1.0) -> None:
        self._instance, self._needed, self._factor = instance, needed, factor
        self._names = names_for_verifier(instance)
        self._row_numbers: dict[Row, int] = {}
        self._rows: dict[str, int] = {}  # by definition, since the two sides of a branch are one row
        self._ng_sets: dict[bytes, int] = {}
        self._steps: list[Json] = []
        waiting = [tree.next[None]]
        while waiting:
            step, *others = waiting.pop()
            if isinstance(step, Branch):
                down, up = sorted((step, *others), key=lambda each: each.row.upper)  # type: ignore[attr-defined]
                assert isinstance(down, Branch)
                self._steps.append({"step": "branch", "row": self._number_of(down.row), "at_most": int(down.row.upper)})
                waiting += tree.next[up], tree.next[down]
            elif isinstance(step, Bound) and step.by.objective >= needed:
                self._steps.append({"step": "bound", **self._duals(step.by)})
            else:
                if isinstance(step, Reduction):
                    self._steps.append(self._reduction(step))
                waiting.append(tree.next[step])

    def to_dict(self) -> Json:
        nodes, ng_sets = len(self._instance.nodes), []
        for places in self._ng_sets:
            owners, members = np.divmod(np.frombuffer(places, np.int64), nodes)
            by_node = np.split(members, owners.searchsorted(np.arange(1, nodes)))
            ng_sets.append([each[each > 0].tolist() for each in by_node])
        return {"rows": [json.loads(row) for row in self._rows], "ng_sets": ng_sets, "steps": self._steps}

    def _reduction(self, step: Reduction) -> Json:
        if step.kept is None:  # the verifier must list the routes under the very gap that the prover has used
            return {"step": "routes", **self._duals(step.by), "gap": self._factor * max(0.0, step.gap)}
        gap = self._factor * max(0.0, min(step.gap, self._needed - step.by.objective))
        return {"step": "arcs", **self._duals(step.by), "gap": gap, "kept": [bits.hex() for bits in step.kept]}

    def _duals(self, by: FeasibleDuals) -> Json:
        """A surrogate row's dual is a price that the verifier's backward pass puts on that limit."""
        searches, rows = [self._search(advice) for advice in by.advice], []
        for row, dual in by.duals.rows.items():
            if isinstance(row, LimitRow):
                searches[row.kind]["prices"][self._names[row.name]] = self._factor * dual
            elif dual:
                rows.append([self._number_of(row), self._factor * dual])
        return {"customers": (self._factor * by.duals.customers).tolist(), "rows": rows, "searches": searches}

    def _search(self, advice: Advice) -> Json:
        search = {
            "ng_sets": self._ng_sets.setdefault(advice.ng_sets.astype(np.int64).tobytes(), len(self._ng_sets)),
            "forward": list(dict.fromkeys(advice.forward)),
            "backward": list(dict.fromkeys(advice.backward)),
            "share": advice.share,
            "prices": {name: self._factor * price for name, price in advice.prices if price},
        }
        has_padding = advice.padding is not None and advice.padding.any()
        return search | ({"padding": np.asarray(advice.padding).tolist()} if has_padding else {})

    def _number_of(self, row: Row) -> int:
        if row not in self._row_numbers:
            self._row_numbers[row] = self._rows.setdefault(json.dumps(_definition(row)), len(self._rows))
        return self._row_numbers[row]


def _definition(row: Row) -> Json:
    """Without its side, which the verifier works out."""
    if isinstance(row, SubsetRow):
        subset = row.subset
        members = np.flatnonzero(subset.numerators)
        arcs = np.transpose(np.divmod(subset.memory_arcs, len(subset.numerators))).tolist()
        return {
            "row": "rank-1",
            "customers": members.tolist(),
            "numerators": subset.numerators[members].tolist(),
            "denominator": int(subset.denominator),
            "memory": (1 + np.flatnonzero(subset.memory[1:])).tolist(),
            "edge_memory": [[i, j] for i, j in arcs if i < j],
        }
    assert isinstance(row, ArcRow)
    types = {} if row.kinds is None else {"types": list(row.kinds)}
    tails, heads = np.flatnonzero(row.tails).tolist(), np.flatnonzero(row.heads).tolist()
    if row.counts_routes:
        return {"row": "vehicles", **types}
    if 0 not in heads and (row.tails | row.heads).all():
        return {"row": "entries", "customers": heads, **types}
    return {"row": "legs", "legs": [[i, j] for i in tails for j in heads if i != j], **types}


def _best_tree(run: Run, fewest: int, most: int) -> _Tree:
    """Among those that hold all the plans with so many vehicles."""
    assert run.derivations is not None
    holding = [leaves() for (low, high), leaves in run.derivations.items() if low <= fewest and most <= high]
    if not holding:  # the run has ended before its prover began
        quotas = Quotas.of(run.instance, fewest, most)
        holding = [[first_steps(run.instance, possible_arcs(run.instance), quotas, fleet_rows(quotas)[0])]]
    return max(map(_Tree, holding), key=_Tree.bound_after)


def _is_small(proof: Json) -> bool:
    return len(text_of(proof)) <= (verifier.MOST_BYTES - _OTHER_BYTES) / 2


def _proof_of_no_plan(run: Run, fewest: int, most: int) -> Json | None:
    tree, needed = _best_tree(run, fewest, most), 1.0005 * run.instance.most_cost + 1e-9
    proof = _Proof(run.instance, tree, needed).to_dict() if tree.bound_after() >= needed else None
    return proof if proof and _is_small(proof) else None


def _allowance(instance: Instance, bound: float) -> tuple[float, float]:
    """The verifier lets a route use the tolerance of a deadline to wait less, and the prover does not.

    Returns what that takes off a bound, as a share and as an amount. Either covers it, so the larger is left at 0.
    A share of all duals leaves each route that share of its cost to spare, and it pays at least for its shortest trip.
    """
    paid = [view for view in instance.by_type if isinstance(view, Windowed) and view.rates[2]]
    if not (paid and any(node.window[0] for node in instance.nodes)):
        return 0.0, 0.0
    amount = 1.1 * TOLERANCE * max(view.rates[2] for view in paid) * instance.max_vehicles
    customers = list(instance.customers)
    shortest = min(
        (view.least_travel_times[0] + view.service)[customers].min() + view.least_travel_times[customers, 0].min()
        for view in paid
    )
    is_share_less = 1.1 * TOLERANCE * bound < min(amount, bound / 2) * shortest
    return (float(1.1 * TOLERANCE / shortest), 0.0) if is_share_less else (0.0, amount)


def _rounding(instance: Instance, tree: _Tree, bound: float) -> float:
    """What the verifier's whole units may take off a bound. Its unit follows the largest amount that it has to hold."""
    if instance.cost_step:  # such costs are whole numbers there
        return 0.0
    duals = (step.by.duals for steps in tree.next.values() for step in steps if isinstance(step, Bound | Reduction))
    sums = (np.abs(each.customers).sum() + sum(map(abs, each.rows.values())) for each in duals)
    last_time = max(time for node in instance.nodes for time in node.window if time < math.inf)
    wages = (view.rates[2] * last_time for view in instance.by_type if isinstance(view, Windowed))
    unit = 1e-14 * max(bound, max(sums) / 16, *wages)
    return float(unit * instance.max_vehicles * _UNITS_LOST_PER_STOP * (1 + longest_route(instance)))


def _proof_of_bound(run: Run, tree: _Tree) -> tuple[float, Json | None]:
    """The bound lies a little below the tree's, to allow for the verifier's rounding.

    If its proof is too large, ever lower bounds are tried, since they need less of the tree.
    """
    instance, step = run.instance, run.instance.cost_step
    highest = min(tree.bound_after(), 1.001 * run.best.objective if run.best else instance.most_cost)
    if highest <= 0:
        return 0.0, None
    share, amount = _allowance(instance, highest)
    margin = amount + max(proof_tolerance(highest) / 8, _rounding(instance, tree, highest))
    for retreat in (0.0, *(2.0**power for power in range(-12, 0))):
        bound = highest * (1 - retreat) * (1 - share) - margin
        bound = round(math.ceil((bound - 4 * margin) / step) * step, 3) if step else bound
        bound = min(bound, run.best.objective) if run.best else bound
        if bound <= 0:
            break
        needed = min(highest, (bound - step + margin) / (1 - share))
        if _is_small(proof := _Proof(instance, tree, needed, 1 - share).to_dict()):
            return bound, proof
    return 0.0, None


def claims_of(run: Run, fewest: int) -> Json:
    """The bound and its proofs, from a run that has kept its derivations. The verifier knows of `fewest` vehicles."""
    most = run.instance.max_vehicles
    if not run.best and (fewest > most or (proof := _proof_of_no_plan(run, fewest, most))):
        return {"bound": "infeasible", "proof": None if fewest > most else proof}
    claims: Json = {}
    if run.best and run.instance.fewest_vehicles_first:
        vehicles = run.best.vehicles
        claims = {"vehicles": vehicles, "fewer_vehicles": None}
        if fewest < vehicles:
            claims["fewer_vehicles"] = _proof_of_no_plan(run, fewest, vehicles - 1)
        fewest = most = vehicles
    bound, proof = _proof_of_bound(run, _best_tree(run, fewest, most))
    return {"bound": bound, **claims, "proof": proof}


def certificate_of(instance: Instance, routes: Sequence[Route] | None, claims: Json) -> Json:
    head = {"format": verifier.FORMAT, "version": verifier.VERSION, "instance": instance.name}
    weights = {"weights": list(instance.weights)} if instance.weights[1:] else {}
    plan = {"routes": None} if routes is None else plan_entries(routes)
    return {**head, **weights, **plan, **claims}


def text_of(certificate: Json) -> str:
    return json.dumps(certificate, separators=(",", ":"), allow_nan=False) + "\n"
