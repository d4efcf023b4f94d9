"""The parts of `vrptw`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from routebound.problems.problem import Kernels, Problem

if TYPE_CHECKING:
    from routebound.heuristics.heuristic import Heuristic
    from routebound.instances.problems.vrptw.instance import Vrptw
    from routebound.instances.schema.reading import Schema
    from routebound.models.formulations.formulation import Formulation


def schema() -> Schema[Vrptw]:
    from routebound.instances.problems.vrptw import generator, schema
    from routebound.instances.schema.reading import Schema

    return Schema(schema.from_dict, schema.TABULAR, generator.generate)


def kernels() -> Kernels[Vrptw]:
    from routebound.heuristics.groups.cutter import RouteGroups
    from routebound.heuristics.loading.loader import Loader
    from routebound.heuristics.problems.vrptw.rule import rule_for

    return Kernels(rule_for, Loader, RouteGroups)


def heuristics() -> dict[str, type[Heuristic]]:
    from routebound.heuristics.search.driver import Search

    return {"search": Search}


def formulations() -> dict[str, type[Formulation]]:
    from routebound.models.formulations.routes import RouteModel
    from routebound.models.problems.vrptw.tight import VrptwTight

    return {"tight": VrptwTight, "routes": RouteModel}


PROBLEM = Problem(schema, kernels, heuristics, formulations)
