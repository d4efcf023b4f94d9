"""The parts of `tdvrpm`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from routebound.problems.problem import Kernels, Problem

if TYPE_CHECKING:
    from routebound.heuristics.heuristic import Heuristic
    from routebound.instances.problems.tdvrpm.instance import Tdvrpm
    from routebound.instances.schema.reading import Schema
    from routebound.models.formulations.formulation import Formulation


def schema() -> Schema[Tdvrpm]:
    from routebound.instances.problems.tdvrpm import generator, schema
    from routebound.instances.schema.reading import Schema

    return Schema(schema.from_dict, schema.TABULAR, generator.generate)


def kernels() -> Kernels[Tdvrpm]:
    from routebound.heuristics.groups.cutter import RouteGroups
    from routebound.heuristics.loading.loader import Loader
    from routebound.heuristics.problems.tdvrpm.rule import rule_for

    return Kernels(rule_for, Loader, RouteGroups)


def heuristics() -> dict[str, type[Heuristic]]:
    from routebound.heuristics.problems.tdvrpm.tabu import Tabu
    from routebound.heuristics.search.driver import Search

    return {"search": Search, "tabu": Tabu}


def formulations() -> dict[str, type[Formulation]]:
    from routebound.models.formulations.routes import RouteModel
    from routebound.models.problems.tdvrpm.paper import TdvrpmPaper
    from routebound.models.problems.tdvrpm.tight import TdvrpmTight

    return {"tight": TdvrpmTight, "paper": TdvrpmPaper, "routes": RouteModel}


PROBLEM = Problem(schema, kernels, heuristics, formulations)
