"""Runs that leave a certificate. Only the route model bounds them, since the verifier can follow each of its steps."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from routebound import verifier
from routebound.instances.core.instance import Instance
from routebound.instances.text.files import FilePath
from routebound.instances.text.writing import require_writable, write_text
from routebound.instances.values.errors import InputError
from routebound.instances.values.numbers import count, gap_between, show, show_gap
from routebound.methods.auto import solve_automatically
from routebound.problems.reading import read
from routebound.run.certificate_file import certificate_of, claims_of, text_of
from routebound.run.ledger import Run
from routebound.run.options import Options

_SIDE_SHARE = 1 / 3  # of the time, for a certificate that the main run cannot give
_NOT_VERIFIABLE = (
    *("fleet.max_trips", "release times", "shipments", "fleet.speed_factor", "fleet.profile"),
    *("routes with no start", "routes that end at any depot"),
)
_RELAXATION = "the certificate's relaxation"


def require_certifiable(instance: Instance, method: str, others: dict[str, object]) -> None:
    """`others` has, by name, what else the run may have been given."""
    for name in (name for name, given in others.items() if given is not None):
        raise InputError(f"a certificate cannot be made with {name}; give one of the two")
    if instance.problem == "lfvrptw":
        raise InputError("there is no certificate for lfvrptw, since its routes depend on one another")
    if unknown := [rule for rule in instance.fleet_rules if rule in _NOT_VERIFIABLE]:
        raise InputError(f"there is no certificate for an instance with {', '.join(unknown)}")
    if instance.problem == "vrptw" and instance.fewest_vehicles_first:
        raise InputError("there is no certificate for vrptw with the fewest vehicles first; give the vehicles a cost")
    if len(instance.nodes) > verifier.MOST_NODES:
        raise InputError(f"a certificate is for at most {verifier.MOST_NODES:,} nodes, not {len(instance.nodes):,}")
    if method != "auto":
        raise InputError(f"a certificate comes only from the method 'auto', and not from {method!r} or a formulation")


class Certifier:
    """If the verifier covers the instance, the run itself keeps its derivations. Otherwise a side run does."""

    def __init__(self, instance: Instance, file: FilePath) -> None:
        require_writable(file)
        self._file = file
        self._claims: dict[str, Any] = {"bound": 0.0, "proof": None}
        self._relaxation = verifier.relax(instance.to_dict())
        self._problem = verifier.Problem(self._relaxation.data)
        self._dropped = [*self._relaxation.dropped, *["accept"] * bool(instance.accept)]
        self._is_covered = not self._dropped and self._relaxation.data["problem"] == instance.problem
        self.instance = self._as_verified(instance) if self._is_covered else instance  # for the main run

    def _as_verified(self, instance: Instance) -> Instance:
        """A copy whose proofs go on until the verifier, too, can see that they are complete."""
        copy = instance.with_fleet(instance.fleet)
        most_cost = max(instance.most_cost, float(self._problem.most_cost()))
        vars(copy).update(cost_step=float(self._problem.cost_step()), most_cost=most_cost)
        return copy

    @contextmanager
    def certifying(self, run: Run, options: Options) -> Iterator[None]:
        """The context of the main run's work. A stop while it compiles leaves it by an exception."""
        fewest = self._problem.fewest_routes
        if self._is_covered and not run.proved:
            with run.with_verifiable_bounds(fewest):
                try:
                    yield
                finally:
                    self._claims = claims_of(run, fewest)
        else:
            self._claims = self._claims_of_side_run(run, options)
            yield

    def write(self, run: Run) -> None:
        routes = run.best.routes if run.best else None
        write_text(self._file, text_of(certificate_of(run.instance, routes, self._claims)))
        self._tell(run, self._claims)

    def _claims_of_side_run(self, run: Run, options: Options) -> dict[str, Any]:
        instance = self.instance if self._is_covered else self._as_verified(read(self._relaxation.data))
        deadline = run.deadline if run.proved else run.deadline.part(_SIDE_SHARE)
        side = Run(instance, deadline, "auto", lambda _: run.report("the certificate"))
        fewest = self._problem.fewest_routes
        with side.with_verifiable_bounds(fewest):
            if fewest <= instance.max_vehicles:
                solve_automatically(
                    side, replace(options.for_side_run(), warm_start=bool(options.warm_start) and not run.proved)
                )
            return claims_of(side, fewest)

    def _tell(self, run: Run, claims: dict[str, Any]) -> None:
        """Say how far the certificate lies from what the run reports, if it is not the same."""
        of_what = f"a relaxation without {'; '.join(self._dropped)}" if self._dropped else "this instance"
        if claims["bound"] == "infeasible":
            if not run.proved:
                run.prove_infeasible(_RELAXATION, f"there is no plan even for {of_what}")
            run.note(f"the certificate shows that there is no plan for {of_what}")
            return
        bound, vehicles = claims["bound"] * run.instance.weights[0], claims.get("vehicles")
        run.raise_bound(_RELAXATION if self._dropped else "the certificate", bound, vehicles)
        if run.status == "infeasible":
            run.note("the certificate does not show that there is no plan, since its proof was not finished")
            return
        if vehicles is not None and not (run.best and run.best.vehicles == vehicles):
            run.note(
                f"the certificate is for {of_what}, and for plans with {count(vehicles, 'vehicle')}: {show(bound)}"
            )
            return
        run.certified_bound = min(bound, run.bound)
        shortfall = gap_between(run.bound, bound) or 0.0
        if self._dropped or shortfall > 1e-6:
            below = f"{show_gap(shortfall)} below the reported one" if shortfall > 1e-6 else "the reported one"
            run.note(f"the certificate is for {of_what}; its bound, {show(bound)}, is {below}")
        proves_fleet = vehicles in (None, self._problem.fewest_routes) or claims["fewer_vehicles"]
        if not proves_fleet and run.vehicles_bound > self._problem.fewest_routes:
            run.note(f"the certificate shows only that no plan has fewer than {self._problem.fewest_routes} vehicles")
