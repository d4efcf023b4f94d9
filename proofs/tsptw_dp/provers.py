"""The provers of a single tour. They follow one another, and each leaves the next what it has found.

1. Walks give a quick bound, and the completion bounds that every pass needs.
2. Narrow passes of the dynamic program settle most tours with tight windows.
3. The route model's LP gives duals for a second completion bound, which knows the clock.
4. Ever wider passes use both.
"""

from collections.abc import Iterator

from routebound.instances.core.plan import Plan
from routebound.proofs.branch_price.prover import BranchPriceProver
from routebound.proofs.ledger import Ledger, ProverOptions
from routebound.proofs.prover import Prover
from routebound.proofs.tsptw_dp import parameters
from routebound.proofs.tsptw_dp.passes import Passes


class _TourProver(Prover):
    """A prover that shares its `Passes` with the one that it follows."""

    def __init__(self, run: Ledger, options: ProverOptions) -> None:
        super().__init__(run, options)
        self.passes = Passes(run, options)

    def take_over(self, earlier: Prover) -> None:
        if isinstance(earlier, _TourProver):
            self.passes = earlier.passes


class WalksProver(_TourProver):
    """The Lagrangian bound from walks."""

    @property
    def has_bound(self) -> bool:
        """The opening turn goes on into the narrow passes."""
        return False

    def _prove(self) -> Iterator[None]:
        for _ in self.passes.improve_walks():
            self._run.report("bounding")
            yield

    def _conclude(self) -> None:
        self.passes.claim("the walks", self.passes.walks.bound)


class NarrowPassesProver(_TourProver):
    """The first passes of the dynamic program."""

    @property
    def has_bound(self) -> bool:
        return self.finished

    def _prove(self) -> Iterator[None]:
        for width in parameters.PARAMETERS.narrow_widths:
            yield from self.passes.run(width)


class TourLpProver(_TourProver):
    """The route model's LP, on the tour seen as a `vrptw` whose legs cost the least that they can. It needs a plan."""

    def __init__(self, run: Ledger, options: ProverOptions) -> None:
        super().__init__(run, options)
        self._relaxation: tuple[Ledger, BranchPriceProver] | None = None
        self._start: Plan | None = None

    def _prove(self) -> Iterator[None]:
        run = self._run
        assert run.best
        side = run.side_run(self.passes.relaxed())
        side.offer(Plan.of(route.customers for route in run.best.routes))
        prover = BranchPriceProver(side, self._options)
        self._relaxation = side, prover
        self._start = side.plan
        while not (prover.is_root_lp_solved or prover.finished or side.proved):
            prover.work_for(1)
            self.passes.claim(side.bound_source, side.bound)
            run.report("pricing the customers")
            yield

    def _conclude(self) -> None:
        """Take any better tour of the relaxation, and the latest duals: they give a valid bound even if not optimal."""
        if self._relaxation is None:
            return
        side, prover = self._relaxation
        if side.plan and side.plan != self._start:
            self._run.offer(Plan.of(route.customers for route in side.plan.routes))
        if not self._run.proved and (priced := prover.duals_and_completion_bounds()):
            duals, completion = priced
            self.passes.use_lp_duals(duals, completion, float(side.rules[0].network.start))


class WidePassesProver(_TourProver):
    """Ever wider passes of the dynamic program, until one drops no label or the memory holds no more."""

    def _prove(self) -> Iterator[None]:
        width = parameters.PARAMETERS.narrow_widths[-1]
        while width < self.passes.max_width:
            width = min(parameters.PARAMETERS.width_growth * width, self.passes.max_width)
            yield from self.passes.run(width)
