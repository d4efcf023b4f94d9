"""The parts of `mo-vrlptw`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from routebound.problems.problem import Kernels, Problem

if TYPE_CHECKING:
    from routebound.heuristics.heuristic import Heuristic
    from routebound.instances.problems.mo_vrlptw.instance import MoVrlptw
    from routebound.instances.schema.reading import Schema
    from routebound.models.formulations.formulation import Formulation


def schema() -> Schema[MoVrlptw]:
    from routebound.instances.problems.mo_vrlptw import generator, schema
    from routebound.instances.schema.reading import Schema

    return Schema(schema.from_dict, schema.TABULAR, generator.generate)


def kernels() -> Kernels[MoVrlptw]:
    from routebound.heuristics.groups.cutter import RouteGroups
    from routebound.heuristics.problems.mo_vrlptw.loader import PalletLoader
    from routebound.heuristics.problems.vrptw.rule import rule_for

    return Kernels(rule_for, PalletLoader, RouteGroups)


def heuristics() -> dict[str, type[Heuristic]]:
    from routebound.heuristics.problems.mo_vrlptw.gvns import Gvns
    from routebound.heuristics.search.driver import Search

    return {"search": Search, "gvns": Gvns}


def formulations() -> dict[str, type[Formulation]]:
    from routebound.models.formulations.routes import RouteModel
    from routebound.models.problems.mo_vrlptw.stage_one import StageOne

    return {"paper": StageOne, "routes": RouteModel}


PROBLEM = Problem(schema, kernels, heuristics, formulations)
