"""A result whose bound comes from a stored one or from a certificate, so that nothing is solved again."""

from dataclasses import replace
from typing import Any

from routebound.instances.core.checker import Check
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan
from routebound.instances.values.errors import InputError
from routebound.instances.values.numbers import show
from routebound.models.deadline import Deadline
from routebound.problems.checking import check_by
from routebound.reports.claims import are_under_own_rules
from routebound.reports.subject import naming_result
from routebound.run.front import Front
from routebound.run.ledger import Run
from routebound.run.result import Result, identity
from routebound.run.stored import ResultLike, read_result

_SOURCE = "a stored result"
VERIFIED = "a verified certificate"


def quoted_result(deadline: Deadline, instance: Instance, plan: Check, source: ResultLike) -> Result:
    """The better of a valid plan and the stored one, which is checked again, with the stored bound."""
    stored = read_result(source)
    with naming_result(source):
        require_same_instance(instance, stored)
        if stored.bound is None:
            raise InputError("it has no bound, since it says that no plan exists; but the plan given is valid")
        run = Run(instance, deadline, "quoted")
        run.offer(Plan(plan.routes))
        take_stored(run, stored, _SOURCE)
    result = run.result()
    return replace(result, history=(), _instance=None, _identity=identity(result))


def verified_result(
    deadline: Deadline, instance: Instance, plan: Check | None, source: Any, certificate: Any
) -> Result:
    """The better of a valid plan and the certificate's, with the verified bound, rounded up as any bound is."""
    from routebound.run.verification import verification_of

    verification = verification_of(instance, source, certificate)
    with naming_result(source):
        if not verification.valid:
            raise InputError(f"the certificate is not valid for this instance: {verification.reason}")
        if verification.weights not in (None, instance.weights):
            raise InputError(f"its bound is for the weights {verification.weights}, and not for {instance.weights}")
        run = Run(instance, deadline, "verified")
        with run.with_verifiable_bounds(verification.vehicles_bound or 0):
            if plan:
                run.offer(Plan(plan.routes))
            if certificate.get("routes") is not None and (own := check_by(deadline, instance, certificate)).valid:
                run.offer(Plan(own.routes))
            notes = len(run.notes)
            if verification.bound is None:
                run.prove_infeasible(VERIFIED, "its certificate shows that there is no plan")
            else:
                run.raise_bound(VERIFIED, verification.bound, verification.vehicles)
            if len(run.notes) > notes:  # the ledger has dropped it
                raise InputError("a checked plan beats its bound, so the verifier is at fault; please report this")
            if verification.relaxed:
                run.note(f"the bound is that of a relaxation without {'; '.join(verification.relaxed)}")
            return replace(run.result(), history=())


def take_stored(run: Run, stored: Result, source: str) -> None:
    """Offer the run a stored result's plan, and give it that result's bounds under the name `source`."""
    instance = run.instance
    if stored.bound is None:
        run.prove_infeasible(source, stored.reason or "")
        return
    verdict = check_by(run.deadline, instance, stored) if stored.objectives else None
    if verdict and verdict.valid:
        run.offer(Plan(verdict.routes))
    notes = len(run.notes)
    run.raise_vehicles_bound(source, stored.vehicles_bound or 0)
    has_fleet = instance.fewest_vehicles_first and stored.objectives
    run.raise_bound(source, stored.bound, stored.vehicles if has_fleet else None)
    if len(run.notes) > notes:  # the ledger has dropped it
        raise InputError(f"a checked plan beats its bound of {show(stored.bound)}, so it is not for this instance")


def require_same_digest(instance: Instance, stored: Result | Front) -> None:
    digest = identity(stored).get("digest")
    if digest is None:
        raise InputError("the result has no digest, so it cannot be told which instance its bound is for")
    if digest != instance.digest:
        theirs = f"{stored.instance[:60]}, rounding {stored.rounding[:20]}"
        raise InputError(f"the result is for another instance ({theirs}), or for other options of reading")


def require_same_instance(instance: Instance, stored: object) -> None:
    """Refuse a stored result whose bound is not about this instance."""
    if not isinstance(stored, Result):
        raise InputError("this is a front, where the result of solve or gap is expected")
    require_same_digest(instance, stored)
    if (stored.weights or ()) != (instance.weights if instance.weights[1:] else ()):
        raise InputError(f"its bound is for the weights {stored.weights}, and not for {instance.weights}")
    if are_under_own_rules(stored.notes):
        raise InputError("its bound holds only under the model or the accept of its own run")
