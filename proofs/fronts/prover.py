"""One branch-and-price tree for a whole front, after Parragh and Tricoire (2019).

A node holds the plans that keep its branches, and answers for a range of caps on f2. A *turn* takes the question with
the widest gap, and the node whose bound is the lowest there. It solves the LP that minimises f1 under that cap. The
dual of the cap's row is a weight, so the LP's bound is a line, which holds at every other cap too. The turn then raises
that line by ranking, or adds cuts, or branches. All LPs share their routes, cuts and ng-sets.
"""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from routebound.instances.core.plan import Plan
from routebound.instances.values.numbers import Flags, Floats
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.quotas import Quotas
from routebound.models.solvers.lp import lp_solver
from routebound.proofs.branch_price.column_generation import ColumnGeneration, Converged
from routebound.proofs.branch_price.cutting import Cutting
from routebound.proofs.branch_price.master import Master, MasterSolution, Snapshot
from routebound.proofs.branch_price.prover import BranchPriceProver
from routebound.proofs.branch_price.rows import Duals
from routebound.proofs.branch_price.strong_branching import choose_branches
from routebound.proofs.branch_price.subproblem import Subproblem
from routebound.proofs.branch_price.user_rows import GroupRows
from routebound.proofs.branch_price.verification import RouteVerifier
from routebound.proofs.cuts.rows import Row
from routebound.proofs.fronts.ledger import FrontLedger, Line, Questions
from routebound.proofs.fronts.nodes import Leaves, Node
from routebound.proofs.fronts.parameters import FrontTreeParameters
from routebound.proofs.fronts.pricing import CapRow, WeightedPricing, WeightTooLargeError, weight_in
from routebound.proofs.fronts.ranking import Effort, Ranking
from routebound.proofs.labelling.fleet import possible_arcs
from routebound.proofs.ledger import Ledger, ProverOptions
from routebound.proofs.prover import Prover


@dataclass(kw_only=True)
class _CappedSubproblem(Subproblem):
    """A node under one cap. It keeps the line of its best duals in the node."""

    node: Node
    row: CapRow | None  # None: f2 is free
    line: Line | None = None

    def raise_bound(self, bound: float, duals: Duals) -> None:
        if bound > self.bound:
            line = self.line_of(bound, duals)
            self.node.lines = [*(other for other in self.node.lines if other is not self.line), line]
            self.bound, self.line = bound, line

    def line_of(self, bound: float, duals: Duals) -> Line:
        """Under these duals, `bound` holds at this cap."""
        if self.row is None or self.row not in duals.rows:
            return Line(bound)
        weight = -duals.rows[self.row]
        return Line(bound + weight * self.row.upper, weight)


class _Reach(NamedTuple):
    gap: float = 0.0  # up to which ranking is likely to succeed; 0 if that is not known
    may_grow: bool = True  # whether the last ranking was cheap


class _LastLp(NamedTuple):
    """What the latest turn at a cap leaves for the next, in whichever node. Its cuts hold for all plans."""

    columns: Columns
    cuts: tuple[Row, ...]
    duals: Duals | None
    reach: _Reach


@dataclass
class _Turn:
    master: Master
    subproblem: _CappedSubproblem
    cap: float
    reach: _Reach


class FrontProver(Prover):
    """Its run has the instance with the weights (1, 0). Plans and bounds go to the front, and not to that run."""

    parameters = FrontTreeParameters()

    def __init__(self, run: Ledger, options: ProverOptions, front: FrontLedger) -> None:
        super().__init__(run, options)
        instance, tuning = run.instance, BranchPriceProver.parameters
        self._front = front
        self._tuning = tuning
        self._quotas = quotas = Quotas.of(instance, run.vehicles_bound, instance.max_vehicles)
        plan = Plan(front.plans[len(front.plans) // 2].routes) if front.plans else None
        pass_seconds = max(1.0, tuning.pass_share * options.time_limit)
        self._pricing = WeightedPricing(run, plan, options.memory * 1e9, pass_seconds)
        pricer = self._pricing.timed
        verifier = RouteVerifier(run, pricer, False, tuning)
        self._generation = ColumnGeneration(pricer, verifier, quotas, self._target, tuning, self._pricing)
        self._cutting = Cutting(run, pricer, self._target, tuning)
        self._ranking = Ranking(front, run, self._pricing)
        self._groups = GroupRows(instance, tuning)
        self._initial = Snapshot.initial(quotas, self._groups.initial)
        self._leaves = Leaves(Node(possible_arcs(instance), quotas))
        self._last_lps: dict[float, _LastLp] = {}  # by cap, the newest last
        self._turns: dict[float, float] = {}  # by cap; infinite once it is given up
        self._cap = math.inf  # of this turn

    def bound_at(self, caps: Floats) -> Floats:
        """For each cap on f2, a bound on the f1 of the plans that no known plan is as good as."""
        return self._leaves.bound_at(caps)

    def settle(self) -> None:
        """Work until no question is left that a turn could settle. It may be called again once there are new ones."""
        self._steps, self.finished = self._prove(), False
        self.work(until=lambda: False)

    def _prove(self) -> Iterator[None]:
        while chosen := self._widest_gap():
            node, self._cap = chosen
            self._turns[self._cap] = self._turns.get(self._cap, 0) + 1
            self._front.report(f"routes on {lp_solver(self._options.solver)}")
            turn = self._begin_turn(node, self._cap)
            try:
                children = yield from self._take_turn(turn)
                self._remember(turn)
            except WeightTooLargeError:
                children, self._turns[self._cap] = [node], math.inf
            self._leaves.replace(node, children)
            yield

    def _widest_gap(self) -> tuple[Node, float] | None:
        """A gap counts for less with each turn that it has had, so that one hard question cannot take all the time."""
        questions = self._front.questions
        by_leaf = self._leaves.bounds_by_leaf(questions.caps)
        bounds = np.maximum(by_leaf.min(axis=0), self._front.bound_by_lines(questions.caps))
        turns = np.array([self._turns.get(cap, 0) for cap in questions.caps.tolist()])
        gaps = 1 - bounds.clip(0) / np.maximum(questions.targets, 1e-300)
        scores = np.where(self._are_open(questions, bounds), gaps * questions.importance / (1 + turns), 0.0)
        if not (scores > 0).any():
            return None
        widest = int(scores.argmax())
        return self._leaves.nodes[int(by_leaf[:, widest].argmin())], float(questions.caps[widest])

    def _are_open(self, questions: Questions, bounds: Floats) -> Flags:
        """Whether any plan is within a cap is left to a run on f2 alone, since the row's dual would have no limit."""
        is_open: Flags = (bounds < questions.targets) & (np.isfinite(questions.values) | np.isinf(questions.caps))
        return is_open

    def _target(self) -> float:
        """That of this turn's cap, or of the next lower one if a new plan has done away with that question."""
        caps, _, targets, _ = self._front.questions
        return float(targets[max(0, int(caps.searchsorted(self._cap, "right")) - 1)])

    # The LP.

    def _begin_turn(self, node: Node, cap: float) -> _Turn:
        last = self._nearest_lp(cap)
        row = CapRow(upper=cap, rules=self._pricing.second_rules) if cap < math.inf else None
        rows = (*self._initial.rows, *([row] if row else []), *node.branches, *last.cuts)
        columns = self._routes_near(cap).join(last.columns)
        snapshot = self._initial._replace(rows=rows, columns=columns.take(columns.along(~node.allowed) == 0))
        subproblem = _CappedSubproblem(snapshot, node.allowed, self._quotas, depth=node.depth, node=node, row=row)
        if last.duals:
            row_duals = {row if isinstance(old, CapRow) else old: dual for old, dual in last.duals.rows.items()}
            kept = {each: row_duals[each] for each in rows if each in row_duals}
            subproblem.stability_centre = Duals(last.duals.customers, kept)
        ceiling = 1.2 * abs(self._target()) + self._pricing.timed.scale
        master = Master(self._quotas, self._options.solver, ceiling, snapshot, self._run.deadline)
        return _Turn(master, subproblem, cap, last.reach)

    def _nearest_lp(self, cap: float) -> _LastLp:
        def distance(other: float) -> float:
            return abs(math.log1p(min(other, 1e200)) - math.log1p(min(cap, 1e200)))

        if not self._last_lps:
            return _LastLp(Columns.of([]), (), None, _Reach())
        return self._last_lps[min(self._last_lps, key=distance)]

    def _routes_near(self, cap: float) -> Columns:
        """Those of the known plans on either side of the cap."""
        plans = self._front.plans
        first_within = sum(plan.objectives[1] > cap for plan in plans)
        routes = tuple(route for plan in plans[max(0, first_within - 5) : first_within + 5] for route in plan.routes)
        return self._pricing.at_first_costs(Columns.of_plan(self._run.instance, Plan(routes)).distinct())

    def _remember(self, turn: _Turn) -> None:
        master, duals = turn.master, turn.subproblem.stability_centre
        if duals:
            reduced_costs = turn.subproblem.arc_duals(duals).reduced_costs(master.columns)
            master.drop_dear_columns(reduced_costs, self._tuning.child_columns(self._quotas.nodes))
        self._last_lps.pop(turn.cap, None)
        cuts = tuple(row for row in master.rows if row.is_cut)
        self._last_lps[turn.cap] = _LastLp(master.columns, cuts, duals, turn.reach)
        if len(self._last_lps) > self.parameters.kept_lps:
            del self._last_lps[next(iter(self._last_lps))]

    # A turn.

    def _take_turn(self, turn: _Turn) -> Generator[None, None, list[Node]]:
        """Returns the nodes that take this one's place."""
        master, subproblem, node = turn.master, turn.subproblem, turn.subproblem.node
        self._pricing.timed.expect_fleet(self._quotas.most)
        converged = yield from self._generation.solve(master, subproblem)
        if converged is None:
            if subproblem.bound <= self._target():  # pricing is out of reach
                self._turns[turn.cap] = math.inf
            return [node]
        solution = converged.solution
        master.drop_slack_cuts(solution)
        if solution.is_integral:
            self._front.offer(solution.support.plan(self._run.instance))
        if self._is_settled(turn):
            return [node]
        if violated := self._groups.violated_by(solution, master.rows):
            self._initial = self._initial._replace(rows=(*self._initial.rows, *violated))
            return [node]
        vehicles = float(solution.weights.sum())
        is_fractional = abs(vehicles - round(vehicles)) > self.parameters.least_vehicle_fraction
        if is_fractional and self._run.instance.vehicle_cost and not solution.uses_artificial_plan:
            return node.split_by_vehicles(math.floor(vehicles))

        objectives = node.objectives.setdefault(turn.cap, [])
        objectives.append(solution.objective)
        is_tailing_off = self._cutting.is_tailing_off(objectives, subproblem)
        cuts = [] if is_tailing_off else self._cutting.separate(master, subproblem, converged)
        is_last_round = is_tailing_off or not (cuts or self._cutting.can_grow_ng_sets(subproblem, converged))
        if is_last_round or turn.reach.may_grow or self._target() - converged.bound <= turn.reach.gap:
            yield from self._raise_by_ranking(turn, converged)
            if self._is_settled(turn):
                return [node]
        if not is_last_round:
            self._cutting.strengthen(master, subproblem, converged, cuts)
            return [node]
        if children := (yield from self._branch(turn, solution)):
            return children
        turn.reach = _Reach(self._target() - converged.bound + self._pricing.timed.scale)  # hardly a route is left
        yield from self._raise_by_ranking(turn, converged)
        if not self._is_settled(turn):
            self._turns[turn.cap] = math.inf
        return [node]

    def _is_settled(self, turn: _Turn) -> bool:
        return bool(turn.subproblem.node.bound_at(np.array([turn.cap]))[0] >= self._target())

    def _raise_by_ranking(self, turn: _Turn, converged: Converged) -> Iterator[None]:
        """Rank the plans within a growing gap, while that is cheap and of use at this cap or near it."""
        parameters, subproblem, node = self.parameters, turn.subproblem, turn.subproblem.node
        duals = subproblem.stability_centre
        assert duals
        line = subproblem.line_of(converged.bound, duals)
        assert line.weight == weight_in(converged.arc_duals)
        is_light = line.value - converged.bound <= parameters.light_weight_share * converged.bound
        effort = Effort(parameters.ranking_routes, parameters.ranking_work, is_light)
        if not turn.reach.gap:
            turn.reach = _Reach(parameters.first_reach * (abs(converged.bound) + self._pricing.timed.scale))
        done = 0.0
        while (gap := min(turn.reach.gap, self._gap_near(turn, line))) > done:
            raised = line._replace(value=line.value + gap)
            share = self._ranking.search_under(raised, gap, converged.arc_duals, duals.customers, node.quotas, effort)
            if share == math.inf:
                turn.reach = _Reach(parameters.reach_shrinkage * gap, may_grow=False)
                return
            node.lines = [*node.lines, raised]
            done = gap
            yield
            if share > parameters.cheap_ranking:
                turn.reach = turn.reach._replace(may_grow=False)
                return
            turn.reach = _Reach(max(turn.reach.gap, parameters.reach_growth * gap))

    def _nearby(self, turn: _Turn, line: Line) -> Flags:
        """By question, whether it is open in this node, and this LP's line is about as good there as any LP's."""
        questions, node = self._front.questions, turn.subproblem.node
        heights = line.value - line.weight * np.minimum(questions.caps, 1e200)
        own_gap = self._target() - (line.value - line.weight * min(turn.cap, 1e200))
        is_near = questions.targets - heights <= (1 + self.parameters.nearby_share) * own_gap
        is_nearby: Flags = is_near & self._are_open(questions, node.bound_at(questions.caps))
        return is_nearby

    def _gap_near(self, turn: _Turn, line: Line) -> float:
        """By how much the line must rise to settle this question, and those that take little more."""
        caps, _, targets, _ = self._front.questions
        gaps = targets + line.weight * np.minimum(caps, 1e200) - line.value
        own_gap = self._target() + line.weight * min(turn.cap, 1e200) - line.value
        is_open = self._are_open(self._front.questions, turn.subproblem.node.bound_at(caps))
        is_in_reach = is_open & (gaps <= max(own_gap, turn.reach.gap / self.parameters.reach_growth))
        return float(gaps[is_in_reach].max(initial=own_gap)) + 1e-11 * abs(line.value)

    def _branch(self, turn: _Turn, solution: MasterSolution) -> Generator[None, None, list[Node]]:
        """A branch that suits one cap does little for those far from it, so they keep the node as it is."""
        node, instance = turn.subproblem.node, self._run.instance
        gap = max(self._target() - solution.objective, 1e-9 * self._pricing.timed.scale)
        edges = self.parameters.edge_candidates
        rows = yield from choose_branches(turn.master, solution, instance, edges, gap, self._tuning)
        assert turn.subproblem.line
        caps = self._front.questions.caps
        nearby = np.append(caps[self._nearby(turn, turn.subproblem.line)], turn.cap)
        near, others = node.split_by_caps(caps[caps < nearby.min()].max(initial=-math.inf), nearby.max())
        # A plan may be the LP's solution and yet not count, being over the cap by less than the LP's tolerance.
        children = [near.branched(row) for row in rows] or near.split_by_arc_of(solution.support)
        return [*children, *others] if children else []
