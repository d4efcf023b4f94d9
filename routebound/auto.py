"""The default method: search briefly, bound, prove if possible, and share out the time that is left."""

from routebound.options import Options
from routebound.proof.prover import TINY, Prover
from routebound.run import Run
from routebound.searching import Searcher, find_start, search_to_the_end, searching_beside

_TURNS = 8  # in a time limit
_LONGEST_TURN = 60.0  # seconds
_LARGE = 500  # customers
_SECONDS_A_PAIR = 2e-5  # of customers: with less time than this, a large instance's first LP is hopeless
_ROOT_SHARE, _LARGE_ROOT_SHARE = 0.6, 0.25  # of the time, to solve the first LP; after that the search has the rest


def solve_automatically(run: Run, options: Options) -> None:
    customers, name = len(run.instance.customers), options.heuristic(run.instance)
    if start := options.given_start(run.instance):
        run.offer(start)
    if customers <= TINY and not run.proved:
        if isinstance(options.warm_start, str):  # listing needs no start, but this one was asked for by name
            find_start(run, options)
        Prover(run, options).work(until=lambda: False)
    if run.proved or run.deadline.interrupted:
        return
    if name and customers > _LARGE and options.time_limit < _SECONDS_A_PAIR * customers**2:
        search_to_the_end(run, name, options)
        return
    searcher = Searcher(run, name, options) if name else None
    if searcher:
        searcher.briefly()
    if run.proved or run.deadline.passed:
        return
    prover = Prover(run, options, searcher.pool if searcher else None)
    with searching_beside(run, name, options, persistent=True):
        if searcher is None or options.workers > 1 or options.iterations:
            prover.work(until=lambda: False)
        else:
            share = _LARGE_ROOT_SHARE if customers > _LARGE else _ROOT_SHARE
            root = run.deadline.within(share * run.deadline.remaining)
            prover.work(until=lambda: root.passed or prover.has_relaxation)
            _take_turns(run, prover, searcher, min(options.time_limit / _TURNS, _LONGEST_TURN))
    if not (options.iterations or run.deadline.passed):
        search_to_the_end(run, name, options, searcher)


def search_only(run: Run, options: Options) -> None:
    """For a problem with no model."""
    if start := options.given_start(run.instance):
        run.offer(start)
    search_to_the_end(run, options.heuristic(run.instance) or "search", options)


def _take_turns(run: Run, prover: Prover, searcher: Searcher, seconds: float) -> None:
    """The search gets a turn unless the proof is on course; a turn that hardly narrows the gap doubles its wait."""
    wait = waited = 0
    while prover.has_relaxation and not (prover.finished or run.proved or run.deadline.passed):
        turn, before = run.deadline.within(seconds / 2), _gap(run)
        prover.work(until=lambda turn=turn: turn.passed)  # type: ignore[misc]
        turns_left = 2 * run.deadline.remaining / seconds
        on_course = prover.has_listed and (before - _gap(run)) * turns_left > 2 * _gap(run)
        waited += 1
        if waited > wait and not (on_course or prover.finished or run.proved):
            vehicles, before = run.best and run.best.vehicles, _gap(run)
            searcher.search(run.plan, seconds)
            paid = _gap(run) < 0.8 * before or (run.best and run.best.vehicles) != vehicles
            wait, waited = 2 if paid else 2 * wait + 3, 0


def _gap(run: Run) -> float:
    return run.best.objective - run.bound if run.best else run.instance.most_cost
