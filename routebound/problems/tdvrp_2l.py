"""The parts of `2l-tdvrp`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from routebound.problems.problem import Kernels, Problem

if TYPE_CHECKING:
    from routebound.heuristics.heuristic import Heuristic
    from routebound.instances.problems.tdvrp_2l.instance import Tdvrp2l
    from routebound.instances.schema.reading import Schema
    from routebound.models.formulations.formulation import Formulation


def schema() -> Schema[Tdvrp2l]:
    from routebound.instances.problems.tdvrp_2l import generator, schema
    from routebound.instances.schema.reading import Schema

    return Schema(schema.from_dict, schema.TABULAR, generator.generate)


def kernels() -> Kernels[Tdvrp2l]:
    from routebound.heuristics.groups.cutter import RouteGroups
    from routebound.heuristics.problems.tdvrp_2l.loader import FloorLoader
    from routebound.heuristics.problems.tdvrp_2l.rule import rule_for

    return Kernels(rule_for, FloorLoader, RouteGroups)


def heuristics() -> dict[str, type[Heuristic]]:
    from routebound.heuristics.problems.tdvrp_2l.evolution import Ensls, Nsga2, Spea2
    from routebound.heuristics.problems.tdvrp_2l.sweep import CapacitySweep

    return {"search": CapacitySweep, "ensls": Ensls, "nsga2": Nsga2, "spea2": Spea2}


def formulations() -> dict[str, type[Formulation]]:
    from routebound.models.formulations.routes import RouteModel
    from routebound.models.problems.tdvrp_2l.paper import Tdvrp2lPaper

    return {"paper": Tdvrp2lPaper, "routes": RouteModel}


PROBLEM = Problem(schema, kernels, heuristics, formulations)
