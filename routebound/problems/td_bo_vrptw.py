"""The parts of `td-bo-vrptw`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from routebound.problems.problem import Kernels, Problem

if TYPE_CHECKING:
    from routebound.heuristics.heuristic import Heuristic
    from routebound.instances.problems.td_bo_vrptw.instance import TdBoVrptw
    from routebound.instances.schema.reading import Schema
    from routebound.models.formulations.formulation import Formulation


def schema() -> Schema[TdBoVrptw]:
    from routebound.instances.problems.td_bo_vrptw import generator, schema
    from routebound.instances.schema.reading import Schema

    return Schema(schema.from_dict, schema.TABULAR, generator.generate, schema.with_paper_setting)


def kernels() -> Kernels[TdBoVrptw]:
    from routebound.heuristics.groups.cutter import RouteGroups
    from routebound.heuristics.loading.loader import Loader
    from routebound.heuristics.problems.td_bo_vrptw.rule import rule_for

    return Kernels(rule_for, Loader, RouteGroups)


def heuristics() -> dict[str, type[Heuristic]]:
    from routebound.heuristics.problems.td_bo_vrptw.evolution import Ga, Nsga2, Spea2
    from routebound.heuristics.search.driver import Search

    return {"search": Search, "ga": Ga, "nsga2": Nsga2, "spea2": Spea2}


def formulations() -> dict[str, type[Formulation]]:
    from routebound.models.formulations.routes import RouteModel
    from routebound.models.problems.td_bo_vrptw.paper import TdBoVrptwPaper
    from routebound.models.problems.td_bo_vrptw.tight import TdBoVrptwTight

    return {"tight": TdBoVrptwTight, "paper": TdBoVrptwPaper, "routes": RouteModel}


PROBLEM = Problem(schema, kernels, heuristics, formulations)
