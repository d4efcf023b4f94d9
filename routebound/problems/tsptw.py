"""The parts of `tsptw`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from routebound.problems.problem import Kernels, Problem, Structure

if TYPE_CHECKING:
    from routebound.heuristics.heuristic import Heuristic
    from routebound.instances.problems.tsptw.instance import Tsptw
    from routebound.instances.schema.reading import Schema
    from routebound.models.formulations.formulation import Formulation


def schema() -> Schema[Tsptw]:
    from routebound.instances.problems.tsptw import generator, schema
    from routebound.instances.schema.reading import Schema

    return Schema(schema.from_dict, schema.TABULAR, generator.generate)


def kernels() -> Kernels[Tsptw]:
    from routebound.heuristics.groups.stretches import Stretches
    from routebound.heuristics.loading.loader import Loader
    from routebound.heuristics.problems.tsptw.rule import rule_for

    return Kernels(rule_for, Loader, Stretches)


def heuristics() -> dict[str, type[Heuristic]]:
    from routebound.heuristics.problems.tsptw.search import TourSearch

    return {"search": TourSearch}


def formulations() -> dict[str, type[Formulation]]:
    from routebound.models.problems.tsptw.paper import TsptwPaper
    from routebound.models.problems.tsptw.tight import TsptwTight

    return {"tight": TsptwTight, "paper": TsptwPaper}


PROBLEM = Problem(schema, kernels, heuristics, formulations, Structure.TOUR)
