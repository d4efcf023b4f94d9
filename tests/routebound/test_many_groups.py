"""Groups that are many, long or overlapping."""

import random

import numpy as np
import own_rules
import pytest
from cases import load, seeds
from hypothesis import given

import routebound
from routebound.instances.core.grouping import Grouping
from routebound.models.formulations.columns import Columns


@given(seeds)
def test_parties_and_rivals_say_what_the_lists_say(seed):
    rng, customers = random.Random(seed), range(1, 70)
    few = rng.sample(customers, 8)
    data = {
        key: tuple(tuple(rng.sample(few, rng.randint(2, 3))) for _ in range(rng.randint(0, 3)))
        for key in ("together", "apart")
    }
    grouping = Grouping(**data)
    routes = [rng.sample(few, rng.randint(1, 8)) for _ in range(100)] + list(grouping.parties)
    expected = [own_rules.keeps_groups(data, route) for route in routes]
    assert [not list(grouping.check(route, str)) for route in routes] == expected
    assert Columns.of(routes).keep(grouping, 70).tolist() == expected


def with_lists(customers, **lists):
    data = routebound.generate("vrptw", customers=customers).to_dict() | lists
    data["nodes"] = [{"x": node["x"], "y": node["y"]} for node in data["nodes"]]
    data["fleet"].pop("vehicles", None)
    return load(data)


@pytest.mark.parametrize(("key", "vehicles"), [("apart", 600), ("together", 1)])
def test_hundreds_of_long_lists(key, vehicles):
    rng = np.random.default_rng(0)
    instance = with_lists(600, **{key: [(rng.permutation(600)[:400] + 1).tolist() for _ in range(200)]})
    assert routebound.solve(instance, method="search", iterations=1).vehicles == vehicles
    wrong = [list(instance.customers)] if key == "apart" else [[customer] for customer in instance.customers]
    assert 0 < len(routebound.check(instance, wrong).violations) <= 600


def test_a_first_plan_keeps_room_for_mates_who_come_later():
    pairs = [[customer, customer + 1] for customer in range(1, 200, 2)]
    instance = with_lists(200, together=pairs, apart=[[second for _, second in pairs]])
    assert routebound.solve(instance, method="search", iterations=1).vehicles == 100
