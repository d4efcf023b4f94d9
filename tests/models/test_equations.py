"""Each published equation can be found by its number."""

import re
from pathlib import Path

import pytest

import routebound
from routebound.instances.core.plan import Plan, Route
from routebound.models.deadline import Deadline
from routebound.models.problems.mo_vrlptw.one_route import OneRoute
from routebound.models.problems.mo_vrlptw.stage_one import StageOne
from routebound.models.problems.mo_vrlptw.stage_two import StageTwo
from routebound.problems.table import formulation_for

ROOT = Path(__file__).parents[2]
ON_PAGE = {
    "tdvrpm": range(1, 24),
    "td-bo-vrptw": range(1, 11),
    "2l-tdvrp": range(1, 33),
    "mo-vrlptw": range(1, 65),
    "tsptw": range(4, 12),
    "lfvrptw": (1, 2, 3, 12, 13, 14),
}


def paper(instance, _):
    return formulation_for(instance, "paper")


MODELS = {
    "tdvrpm": ("tdvrpm", paper, range(7, 23)),
    "td-bo-vrptw": ("td-bo-vrptw", paper, range(1, 11)),
    "2l-tdvrp": ("2l-tdvrp", paper, range(1, 27)),
    "tsptw": ("tsptw", paper, range(4, 12)),
    "stage one": ("mo-vrlptw", lambda instance, _: StageOne(instance), (4, *range(7, 47))),
    "stage two": ("mo-vrlptw", StageTwo, range(47, 65)),
    "one route": ("mo-vrlptw", lambda instance, _: OneRoute(instance, [1, 2], 1.0), (4, *range(15, 47))),
}


def numbers(text):
    return {int(number) for number in re.findall(r"(?<!\w)\((\d+)\)", text or "")}


@pytest.mark.parametrize("page", ON_PAGE)
def test_every_equation_is_on_its_page(page):
    assert set(ON_PAGE[page]) - numbers((ROOT / "docs" / f"{page}.md").read_text("utf-8")) == set()


@pytest.mark.parametrize("name", MODELS)
def test_every_equation_of_a_model_is_in_the_doc_of_a_component(name):
    problem, formulate, published = MODELS[name]
    instance = routebound.read(ROOT / "tests" / "released" / problem / "instance.json")
    plan = Plan(tuple(Route((customer,)) for customer in instance.customers))
    formulation = formulate(instance, plan)
    found = {each.name: numbers(each.doc) for each in formulation.build(Deadline()).component_objects()}
    assert {name: found[name] for name in formulation.equations} == {
        name: set(own) for name, own in formulation.equations.items()
    }
    assert set().union(*found.values()) == set(published)
    for component, own in found.items():
        # A name that ends in a number carries that equation; the twins for weight are named after those for volume.
        if (suffix := re.search(r"_(\d+)$", component)) and not component.startswith("W_"):
            assert int(suffix[1]) in own, component
