"""The default method: search briefly, bound, prove if possible, and share out the time that is left."""

from collections.abc import Callable

from routebound.methods.arcs import arcs_first
from routebound.methods.decomposition import MOST_EXACT, Decomposer
from routebound.methods.search import Searcher, find_start, search_to_the_end, searching_beside
from routebound.methods.tours import solve_tour
from routebound.problems.problem import Structure
from routebound.proofs.arcs.prover import ArcProver
from routebound.proofs.routes.prover import TINY, Prover
from routebound.run.ledger import Run
from routebound.run.options import Options

_TURNS = 8  # in a time limit
_LONGEST_TURN = 60.0  # seconds
_ROOT_SHARE, _SCALING_SHARE = 0.6, 0.4  # of the time left: for the first LP, and for a weaker bound if that fails
# A large instance has the decomposition first. These are shares of the time left, too.
_PROVABLE, _TRIAL_SHARE, _TRIAL_EFFORT = 300, 0.04, 40  # up to these customers, a proof gets a short trial before
_SEARCH_SHARE, _GROUPS_SHARE, _LARGE_ROOT_SHARE = 0.5, 0.6, 0.5
_ARCS_SHARE = 0.3  # for each further turn of branch and cut
_LARGE = 500  # customers
_LP_SECONDS, _SCALING_SECONDS = 2e-5, 8e-6  # for each pair of customers: with less time, each is hopeless


def solve_automatically(run: Run, options: Options) -> None:
    by_structure = {Structure.ROUTES: _solve_routes, Structure.TOUR: solve_tour, Structure.COUPLED: _search_only}
    by_structure[run.problem.structure](run, options)


def _solve_routes(run: Run, options: Options) -> None:
    customers, name = len(run.instance.customers), options.heuristic(run.instance)
    if start := options.given_start(run.instance):
        run.offer(start)
    if customers <= TINY and not run.proved:
        if isinstance(options.warm_start, str):  # listing needs no start, but this one was asked for by name
            find_start(run, options)
        Prover(run, options).work(until=lambda: False)
    if run.proved or run.deadline.interrupted:
        return
    if name and customers > MOST_EXACT and not options.iterations:
        _solve_large(run, options)
        return
    searcher = Searcher(run, name, options) if name else None
    if searcher:
        searcher.briefly()
    arcs = ArcProver(run, options)
    arcs_first(arcs, run, options, searcher)
    # Only a run with `iterations` gets here with so many customers.
    hopeless = searcher and customers > _LARGE and options.time_limit < _least_time(run, _LP_SECONDS)
    if run.proved or run.deadline.passed or hopeless:
        return
    prover = Prover(run, options, searcher.pool if searcher else None)
    with searching_beside(run, name, options):
        _bound(run, prover, _ROOT_SHARE)
        if not prover.has_relaxation:
            arcs.resume(run.deadline.part(_ARCS_SHARE))
        if searcher is None or options.workers > 1 or options.iterations:
            prover.work(until=lambda: False)
        else:
            _take_turns(run, options, prover, lambda seconds: searcher.search(run.plan, seconds))
    if not (options.iterations or run.deadline.passed):
        search_to_the_end(run, name, options, searcher)


def _solve_large(run: Run, options: Options) -> None:
    """A proof is unlikely, so the plan has most of the time."""
    decomposer, deadline, prover = Decomposer(run, options, solve_automatically), run.deadline, None
    arcs = ArcProver(run, options)

    def improve(seconds: float) -> None:
        decomposer.improve(deadline.within(seconds))

    if len(run.instance.customers) <= _PROVABLE:
        decomposer.search(_TRIAL_SHARE * deadline.remaining, _TRIAL_EFFORT)
        arcs.attempt(deadline.part(_ARCS_SHARE))
        if not (run.proved or deadline.passed or arcs.leads):
            prover = _try_proof(run, Prover(run, options, decomposer.pool.best_routes()))
    decomposer.search(_SEARCH_SHARE * deadline.remaining)
    arcs.attempt(deadline.part(_ARCS_SHARE))
    decomposer.improve(deadline.part(_GROUPS_SHARE), until_stale=True)
    arcs.alternate(improve)
    if deadline.remaining > _least_time(run, _SCALING_SECONDS) and not run.proved:
        prover = prover or Prover(run, options, decomposer.pool.best_routes())
        with decomposer.beside():
            hopeful = _LARGE_ROOT_SHARE * deadline.remaining > _least_time(run, _LP_SECONDS)
            _bound(run, prover, _LARGE_ROOT_SHARE * hopeful, scaling_share=0.8)
            if options.workers > 1 and prover.has_relaxation:
                prover.work(until=lambda: False)
        _take_turns(run, options, prover, improve)
    improve(deadline.remaining)
    if not (run.best or deadline.passed):
        search_to_the_end(run, options.heuristic(run.instance), options)


def _least_time(run: Run, seconds_a_pair: float) -> float:
    return seconds_a_pair * len(run.instance.customers) ** 2


def _try_proof(run: Run, prover: Prover) -> Prover | None:
    """Go on for as long as each short turn halves the gap. Returns the prover if it has solved its first LP."""
    before = float("inf")
    while _gap(run) < before / 2 and not (run.proved or prover.finished):
        turn, before = run.deadline.part(_TRIAL_SHARE), _gap(run)
        prover.work(until=lambda turn=turn: turn.passed)  # type: ignore[misc]
    return prover if prover.has_relaxation else None


def _bound(run: Run, prover: Prover, root_share: float, scaling_share: float = _SCALING_SHARE) -> None:
    root = run.deadline.part(root_share)
    prover.work(until=lambda: root.passed or prover.has_relaxation)
    if not run.proved:
        prover.settle_for_less(run.deadline.part(scaling_share))


def _search_only(run: Run, options: Options) -> None:
    """For a problem with no model."""
    if start := options.given_start(run.instance):
        run.offer(start)
    search_to_the_end(run, options.heuristic(run.instance) or "search", options)


def _take_turns(run: Run, options: Options, prover: Prover, search: Callable[[float], object]) -> None:
    """The search gets a turn unless the proof is on course; a turn that hardly narrows the gap doubles its wait."""
    seconds, wait, waited = min(options.time_limit / _TURNS, _LONGEST_TURN), 0, 0
    while prover.has_relaxation and not (prover.finished or run.proved or run.deadline.passed):
        turn, before = run.deadline.within(seconds / 2), _gap(run)
        prover.work(until=lambda turn=turn: turn.passed)  # type: ignore[misc]
        turns_left = 2 * run.deadline.remaining / seconds
        on_course = prover.has_listed and (before - _gap(run)) * turns_left > 2 * _gap(run)
        waited += 1
        if waited > wait and not (on_course or prover.finished or run.proved):
            vehicles, before = run.best and run.best.vehicles, _gap(run)
            search(seconds)
            paid = _gap(run) < 0.8 * before or (run.best and run.best.vehicles) != vehicles
            wait, waited = 2 if paid else 2 * wait + 3, 0


def _gap(run: Run) -> float:
    return run.best.objective - run.bound if run.best else run.instance.most_cost
