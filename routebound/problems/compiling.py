"""Which kernels a problem has, and which of them a method is likely to need."""

from inspect import get_annotations
from typing import Any, get_args

from routebound.heuristics.loading.loader import Hold, NoHold
from routebound.heuristics.problems.vrptw.rule import VrptwRule
from routebound.kernels.ahead import Classes, Job, jobs_from
from routebound.kernels.rule import Rule
from routebound.kernels.spans import SpanRule
from routebound.problems.problem import Problem
from routebound.problems.table import PROBLEMS


def jobs_for(name: str, method: str | None = None) -> list[Job]:
    """The kernels to compile, in about the order in which a run calls them. Without a method, all that any run can."""
    problem = PROBLEMS[name]
    heuristics = problem.heuristics()
    usual_rule = _usual_rule(problem)
    if method is not None and method in heuristics:
        modules = [heuristics[method].__module__]
    else:
        searches = heuristics.values() if method is None else [heuristics["search"]]
        modules = [search.__module__ for search in searches]
        for entry in problem.provers():
            modules += [f"routebound.proofs.{module}" for module in entry.usual_kernels]
    if method is None:
        for entry in problem.provers():
            modules.append(entry.build.__module__)
            modules += [f"routebound.proofs.{module}" for module in entry.other_kernels]
    modules.append(problem.kernels().loader.__module__)
    rules = (usual_rule, *problem.kernels().other_rules) if method is None else (usual_rule,)
    jobs = (job for rule in rules for module in modules for job in jobs_from(module, _classes_of(problem, rule)))
    return list(dict.fromkeys(jobs))


def _usual_rule(problem: Problem[Any]) -> type:
    if not problem.has_route_model:
        return VrptwRule  # only a relaxation is priced, whose routes have windows and nothing else
    returned = get_annotations(problem.kernels().rule, eval_str=True)["return"]
    rules: tuple[type, ...] = get_args(returned) or (returned,)
    return next(rule for rule in rules if rule not in problem.kernels().other_rules)


def _classes_of(problem: Problem[Any], rule: type) -> Classes:
    """The class that stands for each protocol in the problem's generic kernels."""
    hold = get_annotations(problem.kernels().loader).get("hold", NoHold)
    classes: Classes = (Rule, rule), (Hold, hold)
    if hasattr(rule, "mirrored"):
        classes += ((SpanRule, rule),)
    return classes
