"""The parts of `lfvrptw`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from routebound.problems.problem import Kernels, Problem, Structure

if TYPE_CHECKING:
    from routebound.heuristics.heuristic import Heuristic
    from routebound.instances.core.plan import Plan
    from routebound.instances.problems.lfvrptw.instance import Lfvrptw
    from routebound.instances.schema.reading import Schema
    from routebound.models.deadline import Deadline


def schema() -> Schema[Lfvrptw]:
    from routebound.instances.problems.lfvrptw import generator, schema
    from routebound.instances.schema.reading import Schema

    return Schema(schema.from_dict, schema.TABULAR, generator.generate)


def kernels() -> Kernels[Lfvrptw]:
    from routebound.heuristics.groups.cutter import RouteGroups
    from routebound.heuristics.loading.loader import Loader
    from routebound.heuristics.problems.lfvrptw.world import world_of

    return Kernels(world_of, Loader, RouteGroups)


def heuristics() -> dict[str, type[Heuristic]]:
    from routebound.heuristics.problems.lfvrptw.decomposition import TruckGroups
    from routebound.heuristics.problems.lfvrptw.linkage.method import Linkage
    from routebound.heuristics.problems.lfvrptw.search import FleetSearch

    return {"search": FleetSearch, "decompose": TruckGroups, "linkage": Linkage}


def timetable(instance: Lfvrptw, plan: Plan, solver: str, deadline: Deadline, afresh: bool = False) -> Plan:
    from routebound.models.problems.lfvrptw.timetable import with_best_times

    return with_best_times(instance, plan, solver, deadline, afresh)


PROBLEM = Problem(schema, kernels, heuristics, structure=Structure.COUPLED, timetable=timetable)
