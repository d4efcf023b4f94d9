"""The arc model's cuts, for a model that another solver gets. Every valid plan keeps them."""

from collections.abc import Iterator, Sequence

import numpy as np

from routebound.instances.values.numbers import Floats
from routebound.proofs.branch_cut.links import Links
from routebound.proofs.branch_cut.mixes import Mixes
from routebound.proofs.branch_cut.model import ArcModel
from routebound.proofs.branch_cut.prover import BranchCutProver
from routebound.proofs.branch_cut.rows import Row, RowBlock


class CutCollector(BranchCutProver):
    """Finds the cuts that bind the LP: with the vehicles of the run's best plan, and then with any."""

    _cuts: tuple[Row, ...] = ()

    def _prove(self) -> Iterator[None]:
        instance, best = self._run.instance, self._run.best
        assert best
        model = self._new_model()
        kinds = [instance.kind_of(route) for route in best.routes]
        mix = tuple(map(kinds.count, range(len(instance.by_type))))
        for mixes in (Mixes(mix, mix), model.mixes) if instance.is_mixed else (model.mixes,):
            yield from self._cut(model, mixes)

    def _cut(self, model: ArcModel, mixes: Mixes) -> Iterator[None]:
        lp, earlier = model.lp_for(mixes, (), self._target()), self._cuts
        for _ in range(self.parameters.collecting_rounds):
            solution = yield from lp.solve()
            self._cuts = tuple(dict.fromkeys([*earlier, *lp.binding_cuts]))
            lp.drop_slack_rows()
            has_new_links = lp.price_links(solution.dual)
            cuts = []
            if not solution.uses_artificial_plan:
                cuts = model.separator.violated_cuts(solution.flows, model.most_vehicles(mixes))
            if not (cuts or has_new_links):
                return
            lp.add_cuts(cuts)

    def rows_on(self, arcs: Sequence[tuple[int, int, int]]) -> Iterator[tuple[float, Floats, float]]:
        """Each cut's lower limit, its coefficients and its upper limit.

        An arc is a kind, a tail and a head, and the loop (0, j, j) stands for leaving customer j out.
        """
        instance = self._run.instance
        shape = len(instance.by_type), len(instance.nodes), len(instance.nodes)
        kinds, tails, heads = np.array(arcs, np.int64).reshape(-1, 3).T
        links = Links(shape, True, kinds, tails, heads, np.zeros(len(arcs)), np.ones(len(arcs)))
        for cut in self._cuts:
            yield cut.lower, RowBlock([cut], shape).coefficients(links)[0], cut.upper
