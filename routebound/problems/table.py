"""The table that wires each problem's parts together. A new problem is its files and one row here."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from routebound.instances.schema import Schema
from routebound.instances.values.errors import InputError, require_choice
from routebound.instances.values.parameters import settings_of
from routebound.problems.problem import Equivalent, Kernels, Problem, ProverEntry
from routebound.problems.scheduling import ScheduleParameters

if TYPE_CHECKING:
    from routebound.heuristics.heuristic import Budget, Heuristic, Kit
    from routebound.instances.core.instance import Instance
    from routebound.instances.core.plan import Plan
    from routebound.instances.problems.lfvrptw.instance import Lfvrptw
    from routebound.instances.problems.mo_vrlptw.instance import MoVrlptw
    from routebound.instances.problems.td_bo_vrptw.instance import TdBoVrptw
    from routebound.instances.problems.tdvrp_2l.instance import Tdvrp2l
    from routebound.instances.problems.tdvrpm.instance import Tdvrpm
    from routebound.instances.problems.tsptw.instance import Tsptw
    from routebound.instances.problems.vrptw.instance import Vrptw
    from routebound.models.deadline import Deadline
    from routebound.models.formulations.formulation import Formulation


# In a dictionary's literal with several classes, mypy lets any class pass. As arguments, it checks each.
def _heuristics(**classes: type[Heuristic]) -> dict[str, type[Heuristic]]:
    return classes


def _formulations(**classes: type[Formulation]) -> dict[str, type[Formulation]]:
    return classes


def _route_provers() -> list[ProverEntry]:
    """The provers of every problem whose plans are sets of independent routes."""
    from routebound.proofs.branch_cut.prover import BranchCutProver
    from routebound.proofs.branch_price.prover import BranchPriceProver

    return [
        ProverEntry(BranchCutProver),
        ProverEntry(
            lambda run, options: BranchPriceProver(run, options, run.route_pool),
            solves_tiny=True,
            prices_routes=True,
            usual_kernels=("labelling.pricer", "lagrangian.ng_routes"),
            other_kernels=("branch_price.prover", "subsets.front", "fronts.prover"),
        ),
    ]


def _tdvrpm_schema() -> Schema[Tdvrpm]:
    from routebound.instances.problems.tdvrpm import generator, schema

    return Schema(schema.from_dict, schema.TABULAR, generator.generate)


def _tdvrpm_kernels() -> Kernels[Tdvrpm]:
    from routebound.heuristics.problems.tdvrpm.rule import rule_for

    return Kernels(rule_for)


def _tdvrpm_heuristics() -> dict[str, type[Heuristic]]:
    from routebound.heuristics.problems.tdvrpm.tabu import Tabu
    from routebound.heuristics.search.driver import Search

    return _heuristics(search=Search, tabu=Tabu)


def _tdvrpm_formulations() -> dict[str, type[Formulation]]:
    from routebound.models.formulations.routes import RouteModel
    from routebound.models.problems.tdvrpm.paper import TdvrpmPaper
    from routebound.models.problems.tdvrpm.tight import TdvrpmTight

    return _formulations(tight=TdvrpmTight, paper=TdvrpmPaper, routes=RouteModel)


def _td_bo_vrptw_schema() -> Schema[TdBoVrptw]:
    from routebound.instances.problems.td_bo_vrptw import generator, schema

    return Schema(schema.from_dict, schema.TABULAR, generator.generate, schema.with_paper_setting)


def _td_bo_vrptw_kernels() -> Kernels[TdBoVrptw]:
    from routebound.heuristics.problems.td_bo_vrptw.rule import rule_for

    return Kernels(rule_for)


def _td_bo_vrptw_heuristics() -> dict[str, type[Heuristic]]:
    from routebound.heuristics.problems.td_bo_vrptw.evolution import Ga, Nsga2, Spea2
    from routebound.heuristics.search.driver import Search

    return _heuristics(search=Search, ga=Ga, nsga2=Nsga2, spea2=Spea2)


def _td_bo_vrptw_formulations() -> dict[str, type[Formulation]]:
    from routebound.models.formulations.routes import RouteModel
    from routebound.models.problems.td_bo_vrptw.paper import TdBoVrptwPaper
    from routebound.models.problems.td_bo_vrptw.tight import TdBoVrptwTight

    return _formulations(tight=TdBoVrptwTight, paper=TdBoVrptwPaper, routes=RouteModel)


def _vrptw_schema() -> Schema[Vrptw]:
    from routebound.instances.problems.vrptw import generator, schema

    return Schema(schema.from_dict, schema.TABULAR, generator.generate)


def _vrptw_kernels() -> Kernels[Vrptw]:
    from routebound.heuristics.problems.vrptw.rule import rule_for
    from routebound.heuristics.problems.vrptw.trip_rule import TripRule

    return Kernels(rule_for, other_rules=(TripRule,))


def _vrptw_heuristics() -> dict[str, type[Heuristic]]:
    from routebound.heuristics.search.driver import Search

    return _heuristics(search=Search)


def _vrptw_formulations() -> dict[str, type[Formulation]]:
    from routebound.models.formulations.routes import RouteModel
    from routebound.models.problems.vrptw.tight import VrptwTight

    return _formulations(tight=VrptwTight, routes=RouteModel)


def _vrptw_provers() -> list[ProverEntry]:
    from routebound.instances.problems.vrptw.single_trips import single_trips
    from routebound.proofs.relaxation_prover import RelaxationProver

    return [ProverEntry(lambda run, options: RelaxationProver(run, options, single_trips)), *_route_provers()]


def _tdvrp_2l_schema() -> Schema[Tdvrp2l]:
    from routebound.instances.problems.tdvrp_2l import generator, schema

    return Schema(schema.from_dict, schema.TABULAR, generator.generate)


def _tdvrp_2l_kernels() -> Kernels[Tdvrp2l]:
    from routebound.heuristics.problems.tdvrp_2l.loader import FloorLoader
    from routebound.heuristics.problems.tdvrp_2l.rule import rule_for

    return Kernels(rule_for, FloorLoader)


def _tdvrp_2l_heuristics() -> dict[str, type[Heuristic]]:
    from routebound.heuristics.problems.tdvrp_2l.evolution import Ensls, Nsga2, Spea2
    from routebound.heuristics.problems.tdvrp_2l.sweep import CapacitySweep

    return _heuristics(search=CapacitySweep, ensls=Ensls, nsga2=Nsga2, spea2=Spea2)


def _tdvrp_2l_formulations() -> dict[str, type[Formulation]]:
    from routebound.models.formulations.routes import RouteModel
    from routebound.models.problems.tdvrp_2l.paper import Tdvrp2lPaper

    return _formulations(paper=Tdvrp2lPaper, routes=RouteModel)


def _mo_vrlptw_schema() -> Schema[MoVrlptw]:
    from routebound.instances.problems.mo_vrlptw import generator, schema

    return Schema(schema.from_dict, schema.TABULAR, generator.generate)


def _mo_vrlptw_kernels() -> Kernels[MoVrlptw]:
    from routebound.heuristics.problems.mo_vrlptw.loader import PalletLoader
    from routebound.heuristics.problems.vrptw.rule import single_trip_rule

    return Kernels(single_trip_rule, PalletLoader)


def _mo_vrlptw_heuristics() -> dict[str, type[Heuristic]]:
    from routebound.heuristics.problems.mo_vrlptw.gvns import Gvns
    from routebound.heuristics.search.driver import Search

    return _heuristics(search=Search, gvns=Gvns)


def _mo_vrlptw_formulations() -> dict[str, type[Formulation]]:
    from routebound.models.formulations.routes import RouteModel
    from routebound.models.problems.mo_vrlptw.stage_one import StageOne

    return _formulations(paper=StageOne, routes=RouteModel)


def _tsptw_schema() -> Schema[Tsptw]:
    from routebound.instances.problems.tsptw import generator, schema

    return Schema(schema.from_dict, schema.TABULAR, generator.generate)


def _tsptw_kernels() -> Kernels[Tsptw]:
    from routebound.heuristics.groups.stretches import Stretches
    from routebound.heuristics.problems.tsptw.rule import rule_for

    return Kernels(rule_for, cutter=Stretches, complete=_tsptw_complete)


def _tsptw_complete(kit: Kit, partial: Plan, budget: Budget) -> Plan | None:
    from routebound.heuristics.problems.tsptw.search import TourSearch

    return TourSearch(kit).complete(partial, budget)


def _tsptw_heuristics() -> dict[str, type[Heuristic]]:
    from routebound.heuristics.problems.tsptw.search import TourSearch

    return _heuristics(search=TourSearch)


def _tsptw_formulations() -> dict[str, type[Formulation]]:
    from routebound.models.problems.tsptw.paper import TsptwPaper
    from routebound.models.problems.tsptw.tight import TsptwTight

    return _formulations(tight=TsptwTight, paper=TsptwPaper)


def _tsptw_provers() -> list[ProverEntry]:
    from routebound.proofs.branch_cut.prover import BranchCutProver
    from routebound.proofs.tsptw_dp.provers import NarrowPassesProver, TourLpProver, WalksProver, WidePassesProver

    return [
        ProverEntry(BranchCutProver),
        ProverEntry(WalksProver, time_share=0.1, solves_tiny=True, usual_kernels=("tsptw_dp.walks",)),
        ProverEntry(NarrowPassesProver, follows=True, usual_kernels=("tsptw_dp.program",)),
        ProverEntry(TourLpProver, follows=True, time_share=0.45, max_customers=130, needs_plan=True),
        ProverEntry(WidePassesProver, follows=True),
    ]


def _lfvrptw_schema() -> Schema[Lfvrptw]:
    from routebound.instances.problems.lfvrptw import generator, schema

    return Schema(schema.from_dict, schema.TABULAR, generator.generate)


def _lfvrptw_kernels() -> Kernels[Lfvrptw]:
    from routebound.heuristics.problems.lfvrptw.world import world_of
    from routebound.heuristics.problems.vrptw.trip_rule import TripRule

    return Kernels(world_of, complete=_lfvrptw_complete, other_rules=(TripRule,))


def _lfvrptw_complete(kit: Kit, partial: Plan, budget: Budget) -> Plan | None:
    from routebound.heuristics.problems.lfvrptw.search import FleetSearch

    return FleetSearch(kit).complete(partial, budget)


def _lfvrptw_heuristics() -> dict[str, type[Heuristic]]:
    from routebound.heuristics.problems.lfvrptw.decomposition import TruckGroups
    from routebound.heuristics.problems.lfvrptw.linkage.method import Linkage
    from routebound.heuristics.problems.lfvrptw.search import FleetSearch

    return _heuristics(search=FleetSearch, decompose=TruckGroups, linkage=Linkage)


def _lfvrptw_formulations() -> dict[str, type[Formulation]]:
    from routebound.models.problems.lfvrptw.tight import LfvrptwTight

    return _formulations(tight=LfvrptwTight)


def _lfvrptw_provers() -> list[ProverEntry]:
    from routebound.instances.problems.lfvrptw.mixed import instant_reloads
    from routebound.proofs.relaxation_prover import RelaxationProver
    from routebound.proofs.reloads.prover import ReloadProver

    # The other kernels are for `_lfvrptw_equivalent` and for the relaxation.
    return [
        ProverEntry(ReloadProver, usual_kernels=("reloads.prover",), other_kernels=("branch_price.prover",)),
        ProverEntry(lambda run, options: RelaxationProver(run, options, instant_reloads)),
    ]


def _lfvrptw_equivalent(instance: Lfvrptw) -> Equivalent | None:
    """If no vehicle can reload, the two classes are a mixed fleet of `vrptw`."""
    from routebound.instances.problems.lfvrptw.mixed import by_classes, by_types, mixed_fleet

    if instance.reloads == "none" or instance.small.vehicles == 0:
        return Equivalent(mixed_fleet(instance), by_types, by_classes)
    return None


def _lfvrptw_timetable(instance: Lfvrptw, plan: Plan, solver: str, deadline: Deadline, afresh: bool = False) -> Plan:
    from routebound.models.problems.lfvrptw.timetable import with_best_times

    return with_best_times(instance, plan, solver, deadline, afresh)


PROBLEMS: dict[str, Problem[Any]] = {
    "tdvrpm": Problem["Tdvrpm"](
        _tdvrpm_schema, _tdvrpm_kernels, _tdvrpm_heuristics, _tdvrpm_formulations, _route_provers
    ),
    "td-bo-vrptw": Problem["TdBoVrptw"](
        _td_bo_vrptw_schema, _td_bo_vrptw_kernels, _td_bo_vrptw_heuristics, _td_bo_vrptw_formulations, _route_provers
    ),
    "vrptw": Problem["Vrptw"](_vrptw_schema, _vrptw_kernels, _vrptw_heuristics, _vrptw_formulations, _vrptw_provers),
    "2l-tdvrp": Problem["Tdvrp2l"](
        _tdvrp_2l_schema, _tdvrp_2l_kernels, _tdvrp_2l_heuristics, _tdvrp_2l_formulations, _route_provers
    ),
    "mo-vrlptw": Problem["MoVrlptw"](
        _mo_vrlptw_schema, _mo_vrlptw_kernels, _mo_vrlptw_heuristics, _mo_vrlptw_formulations, _route_provers
    ),
    "tsptw": Problem["Tsptw"](
        _tsptw_schema, _tsptw_kernels, _tsptw_heuristics, _tsptw_formulations, _tsptw_provers, retimes_start=True
    ),
    "lfvrptw": Problem["Lfvrptw"](
        _lfvrptw_schema,
        _lfvrptw_kernels,
        _lfvrptw_heuristics,
        _lfvrptw_formulations,
        _lfvrptw_provers,
        # Its search needs one long run, and its bound stays far from a proof. So they do not take turns.
        schedule=ScheduleParameters(first_search_share=0.6, search_weight=0.0, gap_prover_share=0.9),
        timetable=_lfvrptw_timetable,
        equivalent=_lfvrptw_equivalent,
    ),
}


def require_taken(instance: Instance, what: str, name: str, offered: Mapping[str, Any]) -> None:
    """Refuse a paper's formulation or method for an instance with rules that its paper lacks."""
    if instance.added_rules and not offered[name].takes_fleets:
        others = " or ".join(repr(other) for other, each in offered.items() if each.takes_fleets)
        lacks = f"follows its paper, which has no {', '.join(instance.added_rules)}"
        raise InputError(f"{instance.name}: the {what} {name!r} {lacks}; use {others}")


def formulation_for(
    instance: Instance, name: str | None, solver: str = "highs", parameters: Mapping[str, object] | None = None
) -> Formulation:
    """The formulation of that name, or else the first of the problem's that takes the instance."""
    offered = PROBLEMS[instance.problem].formulations()
    if not offered:
        raise InputError(f"{instance.problem} has no formulation, and so no model to build or solve")
    if name is None:
        name = next(key for key, each in offered.items() if each.takes_fleets or not instance.added_rules)
    require_choice("formulation", name, offered, f" for {instance.problem}")
    require_taken(instance, "formulation", name, offered)
    formulation = offered[name](instance)
    formulation.solver = solver
    formulation.settings = settings_of(formulation.parameters, parameters or {})
    return formulation
