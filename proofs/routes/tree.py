"""The branching tree for plans within a range of fleet sizes."""

import heapq
import math
from collections.abc import Generator, Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from routebound.models.formulations.columns import Columns
from routebound.models.formulations.quotas import Quotas
from routebound.models.posing.ways import UNDECIDED
from routebound.proofs.ledger import Ledger, Means, target_below
from routebound.proofs.pricing.fleet import FleetPricer, possible_arcs
from routebound.proofs.routes.approach import Approach
from routebound.proofs.routes.branching import choose_branch
from routebound.proofs.routes.cuts import capacity_cuts, subset_cuts
from routebound.proofs.routes.diving import Diver
from routebound.proofs.routes.generation import Converged, Generation
from routebound.proofs.routes.listing import Lister
from routebound.proofs.routes.loading import loadable, loading_cuts, remove_misfits
from routebound.proofs.routes.master import Master, Snapshot
from routebound.proofs.routes.orders import Reordering
from routebound.proofs.routes.own_rules import GroupRows, RuleRows
from routebound.proofs.routes.partitioning import look_for_plan, solve_listed
from routebound.proofs.routes.rows import ArcRow, Own, Row, SubsetRow, factors, fleet_rows
from routebound.proofs.routes.subproblem import Subproblem
from routebound.proofs.routes.vetting import Strictness, Vetting

_MOST_DIVES = 4  # that fail, before the bound has its turn again
_SOLVER_ROUTES = 100  # a list this short goes to the MILP solver
_MOST_SUBSETS, _MOST_LISTED_SUBSETS = 150, 250
_DEAR_PASS = 1.5e8  # no more subset rows once exact pricing takes this much work, about half a second
_WAITING_SHARE = 0.2  # of the memory budget
_HIRE_PRICES = 0.1, 0.3, 1, 2, 4, 8, 16  # in typical routes
_WIDE = 1.04  # times the bound: at such a gap the plan is the likelier culprit
_STALL = 0.02  # of the gap, in a round of cuts


class Tree:
    def __init__(
        self,
        run: Ledger,
        means: Means,
        pricer: FleetPricer,
        vehicles: tuple[int, int],
        minds_order: bool,
    ) -> None:
        """If it `minds_order`, no order of a route's customers stands for another, and no MILP solver ends a branch."""
        self._run, self._means, self._pricer, self.vehicles = run, means, pricer, vehicles
        self._nodes, self.quotas = len(run.instance.nodes), Quotas.of(run.instance, *vehicles)
        self._minds_order, self._goes_by_sets = minds_order, run.loader.by_order and not minds_order
        self._vetting = Vetting(run, minds_order)
        self._generation = Generation(pricer, self._vetting, self.quotas, self.target)
        self._lister = Lister(pricer, means.memory * 1e9, run.instance.grouping, minds_order)
        self._diver = Diver(run, self._generation, self._lister, self.quotas, means.seed)
        self._reordering = Reordering(run, self._lister, self.target, vehicles, means.memory * 1e9)
        self._dives_due = 2.0  # each success earns another
        self._group_rows = GroupRows(run.instance)
        rows, own, allowed = [*fleet_rows(self.quotas), *self._group_rows.first], Own(), possible_arcs(run.instance)
        self._rule_rows = run.arc_rules and RuleRows(run.arc_rules)
        if (rules := run.arc_rules) and self._rule_rows:
            rows, own = rows + self._rule_rows.first, Own(rules.costs, rules.reach, rules.integer, np.isinf(rules.most))
            allowed &= rules.open_arcs
        self.root = Subproblem(Snapshot(tuple(rows), Columns.of([]), own=own), allowed)
        self.has_relaxation = False  # whether the root's LP has been solved over all routes
        self._order = count()
        self._waiting: list[tuple[float, int, Subproblem]] = []
        self._active: Subproblem | None = self.root
        self._abandoned = math.inf  # the least bound among subproblems that could be neither solved nor split

    def target(self) -> float:
        """A plan is of interest only if it costs no more than this."""
        best, instance = self._run.best, self._run.instance
        if best is None or (instance.fewest_vehicles_first and best.vehicles > self.vehicles[1]):
            # No plan costs more, at the costs that the routes are known to have so far.
            return 1.001 * (instance.most_cost + self.vehicles[1] * self._vetting.dearest) + self._pricer.scale
        return target_below(instance, best.objective)

    @property
    def bound(self) -> float:
        """On the plans in this range of fleet sizes."""
        waiting = self._waiting[0][0] if self._waiting else math.inf
        return min(self.target(), self._abandoned, waiting, self._active.bound if self._active else math.inf)

    @property
    def is_closed(self) -> bool:
        """Whether no plan of interest is left."""
        return self.bound >= self.target()

    def approach(self) -> Approach:
        """For before `explore`."""
        return Approach(self._run, self._pricer, self.root, self.quotas, self.target)

    def explore(self) -> Iterator[None]:
        """Best bound first, with dives along the way in search of plans. Yields often."""
        solved = next_dive = 0
        while subproblem := self._active:
            children = (yield from self._solve(subproblem)) if subproblem.bound <= self.target() else []
            solved += 1
            # Depth first holds the fewest subproblems.
            crowded = sum(entry[2].bytes for entry in self._waiting) > _WAITING_SHARE * self._means.memory * 1e9
            diving = bool(children) and (crowded or solved >= next_dive)
            if not children and solved >= next_dive:
                next_dive = solved + max(10, solved)
            for child in children[diving:]:
                heapq.heappush(self._waiting, (child.bound, next(self._order), child))
            if diving:
                self._active = children[0]
            elif crowded:
                self._waiting.remove(newest := max(self._waiting, key=lambda entry: entry[1]))
                heapq.heapify(self._waiting)
                self._active = newest[2]
            else:
                self._active = heapq.heappop(self._waiting)[2] if self._waiting else None
            yield

    def _solve(self, subproblem: Subproblem) -> Generator[None, None, list[Subproblem]]:
        """Price, cut and list routes until the subproblem is settled, or else split it."""
        if subproblem.bound >= self._abandoned:  # it cannot raise the tree's bound, and so is only good for plans
            subproblem.presumes_refusals = True
        master = self._master(subproblem.snapshot)
        master.add_rows([subproblem.branch] if subproblem.branch else [])
        self._close_columns(master, subproblem)
        if subproblem.centre and subproblem.leeway is not None:
            master.box(subproblem.centre.customers, subproblem.leeway)
        elif subproblem.depth == 0:
            yield from self._ease_in(master, subproblem)
        objectives: list[float] = []
        while converged := (yield from self._relax(master, subproblem)):
            self.has_relaxation = True
            if converged.relaxed.is_hopeless and master.ceiling < self.target():
                master.raise_ceiling(self._ceiling)
                continue
            if (yield from remove_misfits(self._run, master, subproblem, converged.relaxed)):
                continue
            if broken := self._group_rows.broken_by(converged.relaxed, master.rows):
                master.add_rows(broken)
                continue
            if self._rule_rows and (broken := self._rule_rows.broken_by(converged.relaxed, master.rows)):
                master.add_rows(broken)
                continue
            if (yield from self._generation.revise(master, subproblem, converged.relaxed)):
                continue
            objectives.append(converged.relaxed.objective)
            stalled = self._has_stalled(objectives, subproblem.depth)
            cuts = [] if stalled else self._separate(subproblem, converged)
            last_round = stalled or not (cuts or self._can_forbid_cycles(subproblem, converged))
            was_listed = subproblem.listed is not None
            yield from self._use_gap(master, subproblem, converged, last_round)
            if subproblem.bound > self.target():
                break
            if self._is_stuck_on_accept(subproblem, converged):
                self._run.note(UNDECIDED)
                self._abandoned, subproblem.presumes_refusals = min(self._abandoned, subproblem.bound), True
                continue
            if self._goes_by_sets and (yield from self._reordering.settle(subproblem, converged)):
                break
            if (listed := self._for_solver(subproblem.listed, converged)) is not None:
                binding = [row for row in converged.relaxed.duals.rows if row.is_cut]
                bound = solve_listed(self._run, self._means.solver, listed, binding, self.vehicles)
                subproblem.bound = max(subproblem.bound, bound)
                break
            if subproblem.listed is not None and not was_listed:
                objectives.clear()
                master.box(converged.relaxed.duals.customers, None)
            elif last_round:
                if children := self._split(master, subproblem, converged):
                    return children
                break
            else:
                self._drop_slack_cuts(master, converged)
                master.add_rows(cuts)
                if self._can_forbid_cycles(subproblem, converged):
                    for kind, resources in enumerate(self._pricer.resources):
                        resources.forbid_cycles(converged.relaxed.support.of_kind(kind))
                    master.close_columns(~master.columns.elementary)
            self._close_columns(master, subproblem)
        if subproblem.bound <= self.target():
            self._abandoned = min(self._abandoned, subproblem.bound)
        return []

    def _is_stuck_on_accept(self, subproblem: Subproblem, converged: Converged) -> bool:
        """Whether the LP's solution is a plan of which it cannot be told whether `accept` takes it at that cost."""
        relaxed = converged.relaxed
        is_plan = relaxed.is_whole and not subproblem.presumes_refusals
        return is_plan and self._vetting.leaves_undecided(relaxed.support)

    def _for_solver(self, listed: Columns | None, converged: Converged) -> Columns | None:
        """The list, if it is time for the MILP solver to finish it, and each route is known to load or not to."""
        if (
            listed is None
            or self._minds_order
            or (len(listed.costs) > _SOLVER_ROUTES and not converged.relaxed.is_whole)
        ):
            return None
        fitting, certain = loadable(self._run, listed)
        return fitting if certain else None

    def _ease_in(self, master: Master, root: Subproblem) -> Iterator[None]:
        """For a tight fleet, first let the LP hire vehicles, at a rising price. Each price's bound is valid."""
        self._pricer.expect_fleet(self.vehicles[1])
        for price in _HIRE_PRICES if self._pricer.brim_full else ():
            master.hire_at(price * self._typical_route)
            converged = yield from self._generation.solve(master, root)
            if not converged or converged.relaxed.spare < 1e-7:
                break
        master.hire_at(math.inf)

    @property
    def _typical_route(self) -> float:
        return self._pricer.scale * self._pricer.stops_a_route

    @property
    def _ceiling(self) -> float:
        return 1.2 * abs(self.target()) + self._pricer.scale

    def _master(self, snapshot: Snapshot) -> Master:
        return Master(self.quotas, self._means.solver, self._ceiling, snapshot, self._run.deadline)

    def _has_stalled(self, objectives: list[float], depth: int) -> bool:
        rounds = 1 if depth else 3
        if len(objectives) <= rounds:
            return False
        gain, gap = objectives[-1] - objectives[-1 - rounds], self.target() - objectives[-1]
        return gain < rounds * _STALL * gap or len(objectives) > (3 if depth else 100)

    def _use_gap(self, master: Master, subproblem: Subproblem, converged: Converged, try_hard: bool) -> Iterator[None]:
        """Look for a better plan while the gap is too wide to list its routes."""
        run, was_listed = self._run, subproblem.listed is not None
        if converged.relaxed.is_whole:
            run.offer(converged.relaxed.support.plan(run.instance))
        if subproblem.depth == 0:
            subproblem.snapshot = master.snapshot()
        narrow = True
        while subproblem.bound <= (target := self.target()) and not self._goes_by_sets:
            if narrow:
                self._lister.narrow(subproblem, converged, target - converged.bound, try_hard)
                yield
            if subproblem.listed is not None:
                if subproblem.depth == 0 and not was_listed and len(subproblem.listed.costs) > _SOLVER_ROUTES:
                    promising = self._lister.promising(subproblem, converged, math.inf)
                    look_for_plan(run, self._generation.vetted(promising), self.quotas)
                break
            if self._dives_due < 1 or run.loader.binds:  # pricing would lead a dive to routes that do not load
                break
            copy = self._master(master.snapshot())
            if subproblem.leeway is not None:
                copy.box(converged.relaxed.duals.customers, subproblem.leeway)
            if self._pricer.brim_full:
                copy.hire_at(_HIRE_PRICES[-2] * self._typical_route)
            yield from self._diver.dive(copy, subproblem, converged)
            improved = self.target() < target
            self._dives_due += -1 if not improved else self._dives_due < _MOST_DIVES
            narrow = improved
        self._dives_due += 2 if self.target() > _WIDE * subproblem.bound else 0.25

    def _relax(self, master: Master, subproblem: Subproblem) -> Generator[None, None, Converged | None]:
        """When pricing is out of reach, settle for a weaker relaxation."""
        self._pricer.expect_fleet(self.vehicles[1])
        while not (converged := (yield from self._generation.solve(master, subproblem))):
            if subproblem.bound > self.target():
                break
            if subproblem.strictness is Strictness.STRICT:
                subproblem.strictness = Strictness.BEYOND_REACH
            elif subsets := [row for row in master.rows if isinstance(row, SubsetRow) and row.is_cut]:
                master.drop_rows(subsets[len(subsets) // 2 :])
                subproblem.centre = None
            elif self._pricer.resources[0].neighbours > 1:
                for resources in self._pricer.resources:
                    resources.remember_nearest(resources.neighbours // 2)
            else:
                break
        return converged

    def _close_columns(self, master: Master, subproblem: Subproblem) -> None:
        columns = master.columns
        closed = columns.along(~subproblem.allowed) > 0
        master.close_columns(closed if subproblem.listed is None else closed | ~columns.among(subproblem.listed))

    def _separate(self, subproblem: Subproblem, converged: Converged) -> list[Row]:
        """Capacity cuts first, since they do not slow pricing."""
        relaxed, listed = converged.relaxed, subproblem.listed is not None
        instance, flows = self._run.instance, relaxed.flows(self._nodes)
        cuts = [cut for measure in instance.measures for cut in capacity_cuts(measure, flows, instance.required, 30)]
        cuts += [] if listed else loading_cuts(self._run, relaxed)
        room = (_MOST_LISTED_SUBSETS if listed else _MOST_SUBSETS) - len(converged.tolls.penalties)
        if (listed or converged.work < _DEAR_PASS) and len(cuts) < 5 and room > 0:
            cuts += subset_cuts(relaxed, self._nodes, min(room, 50 if listed else 30), full_memory=listed)
        return cuts

    def _can_forbid_cycles(self, subproblem: Subproblem, converged: Converged) -> bool:
        cheap = subproblem.listed is None and converged.work < _DEAR_PASS
        return cheap and not converged.relaxed.support.elementary.all()

    def _drop_slack_cuts(self, master: Master, converged: Converged) -> None:
        relaxed = converged.relaxed
        idle = [row for row in master.rows if row.is_cut and row not in relaxed.duals.rows]
        activities = (factors(idle, relaxed.support, self._nodes) * relaxed.weights).sum(axis=1)
        master.drop_rows([row for row, value in zip(idle, activities, strict=True) if abs(value - row.side) > 1e-4])

    def _split(self, master: Master, subproblem: Subproblem, converged: Converged) -> list[Subproblem]:
        self._drop_slack_cuts(master, converged)
        master.box(converged.relaxed.duals.customers, None)
        master.thin_out(converged.tolls.reduced_costs(master.columns), 4 * self._nodes + 200)
        snapshot = master.snapshot()
        gap = max(self.target() - subproblem.bound, 1e-9 * self._pricer.scale)
        sides = choose_branch(master, converged.relaxed, self._run.instance, 12 if subproblem.depth < 4 else 5, gap)
        return [self._child(subproblem, snapshot, side) for side in sides]

    @staticmethod
    def _child(parent: Subproblem, snapshot: Snapshot, side: Row) -> Subproblem:
        allowed, branch = parent.allowed, None
        if isinstance(side, ArcRow) and side.upper == 0:
            allowed = allowed & ~(side.counts(len(allowed))[:, None, None] & np.outer(side.tails, side.heads))
        else:
            branch = side
        child = replace(parent, snapshot=snapshot, allowed=allowed, branch=branch, depth=parent.depth + 1, centre=None)
        return replace(child, strictness=Strictness.LENIENT) if child.strictness is Strictness.BEYOND_REACH else child
