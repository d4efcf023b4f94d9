"""The plan from which a run starts."""

import os

from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan
from routebound.instances.values.errors import InputError
from routebound.models.deadline import Deadline
from routebound.problems.checking import PlanLike, check_by


def valid_start(instance: Instance, start: PlanLike, deadline: Deadline | None = None) -> Plan:
    verdict = check_by(deadline or Deadline(), instance, start)
    if not verdict.valid:
        file = f"{start}: " if isinstance(start, str | os.PathLike) else ""
        raise InputError(f"{file}the start is not a valid plan: {verdict.violations[0]}")
    return Plan(verdict.routes)
