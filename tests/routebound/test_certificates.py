"""Certificates against exhaustive search: honest ones verify, and no forged one confirms too much."""

import copy
import random
from itertools import pairwise

import fleets
import pytest
from branching_cases import crowded
from cases import load
from certificates import assert_certifies, assert_true, branching_certificate, certified, random_case
from countdown import Countdown
from hypothesis import given, settings
from hypothesis import strategies as st

import routebound
from routebound import InputError, verifier
from routebound.methods.choice import solve_by
from routebound.proofs.labelling.pricing_setup import PricingSetup
from routebound.run.options import Options

SEEDS = st.integers(0, 10**6)
COVERED = st.sampled_from(["vrptw", "tdvrpm"])


def verdict_on(data, certificate):
    """A refusal confirms nothing either."""
    try:
        with pytest.MonkeyPatch.context() as patch:  # forged duals can make routes circle
            patch.setattr(verifier, "MOST_ROUNDS", 400)
            patch.setattr(verifier, "MOST_LABELS", 8000)
            return routebound.verify(load(data), certificate)
    except InputError:
        return verifier.Verdict(False)


@given(COVERED, SEEDS)
def test_a_certificate_settles_a_small_case(problem, seed):
    assert_certifies(random_case(problem, seed), seed if seed % 4 else None)


@settings(max_examples=max(6, settings.default.max_examples // 4))
@given(st.sampled_from(["td-bo-vrptw", "2l-tdvrp", "mo-vrlptw"]), SEEDS)
def test_the_bound_of_a_relaxation_holds_for_the_problem(problem, seed):
    data = random_case(problem, seed, most=3 if problem == "mo-vrlptw" else 4)
    result, certificate = certified(load(data))
    verification = routebound.verify(load(data), certificate)
    assert verification.valid and verification.relaxed and not verification.optimal
    assert_true(verification, data)
    assert [note for note in result.notes if "certificate" in note]


def test_groups_are_left_out_and_the_note_says_what_that_costs():
    data = routebound.generate("vrptw", customers=6, seed=1).to_dict()
    free = routebound.solve(data)
    result, _ = certified(data | {"apart": [list(max((each.customers for each in free.routes), key=len))]})
    assert result.status == "optimal" and result.objective > free.objective
    assert result.certified_bound == pytest.approx(free.objective)
    assert f"{1 - free.objective / result.objective:.2%} below the reported one" in result.notes[-1]


def test_a_tour_is_verified_as_optimal():
    instance = routebound.generate("tsptw", customers=8, seed=2)
    result, certificate = certified(instance)
    verification = routebound.verify(instance, certificate)
    assert verification.optimal and verification.objective == pytest.approx(result.objective)


def crowded_case(seed):
    """Seven customers on three or four tight vehicles, so that a proof needs cuts, lists and branches."""
    rng = random.Random(seed)
    size = 8
    lengths = [[rng.randint(1, 30) for _ in range(size)] for _ in range(size)]
    nodes = [{}, *({"demand": rng.choice([3, 4, 4, 5])} for _ in range(size - 1))]
    rules = {"fleet": {"capacity": rng.choice([9, 10, 13])}, "costs": {"distance": 1, "vehicle": 0}}
    return {"problem": "vrptw", **rules, "nodes": nodes, "distances": lengths}


def overclaimed(certificate, optimum):
    """It claims more than the optimum, so it is false whatever else it holds."""
    return copy.deepcopy(certificate) | {"routes": None, "bound": optimum * 1.001 + 0.01}


def raise_a_dual(proof, rng, by):
    for step in proof["steps"]:
        if "customers" in step:
            step["customers"][rng.randrange(1, len(step["customers"]))] += by


def raise_a_row(proof, rng, by):
    """As if a cut had a stronger side, or the fleet one more vehicle."""
    proof["rows"].append(rng.choice([{"row": "vehicles"}, {"row": "entries", "customers": [1, 2]}]))
    for step in proof["steps"]:
        if "rows" in step:
            step["rows"].append([len(proof["rows"]) - 1, by])


def change_the_cuts(proof, rng, by):
    for row in proof["rows"]:
        if row["row"] == "rank-1":
            row |= rng.choice([{"denominator": row["denominator"] + 1}, {"memory": []}, {"side": 0, "upper": 0}])
        elif row["row"] == "entries":
            row["customers"] = row["customers"][1:] or [1]
    raise_a_dual(proof, rng, by * rng.choice([0, 1]))


def leave_out_a_branch(proof, rng, by):
    steps = proof["steps"]
    places = [place for place, step in enumerate(steps) if step["step"] == "branch"]
    if places:
        del steps[rng.choice(places)]
    del steps[[step["step"] for step in steps].index("bound") + 1 :]


def leave_out_routes(proof, rng, by):
    """Lists and arcs that lose good routes, and then duals that would do for what is left."""
    last = proof["steps"][-1]
    zero = {"customers": [0] * len(last["customers"]), "rows": [], "searches": proof["steps"][0]["searches"]}
    nothing = ["00" * ((len(last["customers"]) ** 2 + 7) // 8)] * len(zero["searches"])
    first = (
        rng.choice([{"step": "routes"}, {"step": "arcs", "kept": nothing}]) | zero | {"gap": rng.choice([0, by, 1e4])}
    )
    proof["steps"] = [first, zero | {"step": "bound", "customers": [1e4] * len(last["customers"])}]


def give_bad_advice(proof, rng, by):
    names = ["clock", "waiting", "duration", "demand", "pickup", "distance", "stops", "nothing"]
    for step in proof["steps"]:
        for search in step.get("searches", []):
            search |= {key: rng.sample(names, rng.randint(1, 4)) for key in ("forward", "backward")}
            search |= {"share": rng.random(), "prices": {rng.choice(names): rng.choice([0, 5, 500])}}
            if rng.random() < 0.3:
                search["padding"] = [rng.choice([0, 1, 20]) for _ in step["customers"]]
    raise_a_dual(proof, rng, by)


FORGERIES = raise_a_dual, raise_a_row, change_the_cuts, leave_out_a_branch, leave_out_routes, give_bad_advice


@given(st.sampled_from(["vrptw", "tdvrpm", "crowded"]), SEEDS)
def test_no_forgery_confirms_more_than_the_optimum(problem, seed):
    data = crowded_case(seed) if problem == "crowded" else random_case(problem, seed, most=5)
    _, honest = certified(load(data), seed)
    if not honest["proof"] or honest["bound"] == "infeasible":
        return
    rng, optimum = random.Random(seed), fleets.optimum(data)
    assert not verdict_on(data, overclaimed(honest, optimum)).valid
    assert not verdict_on(data, honest | {"bound": "infeasible"}).valid
    for forge in FORGERIES:
        forged = overclaimed(honest, optimum)
        forge(forged["proof"], rng, forged["bound"] - honest["bound"] + 1)
        assert not verdict_on(data, forged).valid, forge.__name__


def test_a_proof_with_cuts_lists_and_branches_needs_each_of_its_branches():
    instance, _, certificate = branching_certificate()
    proof = certificate["proof"]
    steps = proof["steps"]
    assert {"routes", "branch"} <= {step["step"] for step in steps}
    assert "rank-1" in {row["row"] for row in proof["rows"]}
    assert routebound.verify(instance, certificate).optimal
    branch = [step["step"] for step in steps].index("branch")
    assert "has no bound" in routebound.verify(instance, certificate | {"proof": proof | {"steps": steps[:-1]}}).reason
    moved = [*steps[:branch], steps[branch] | {"at_most": steps[branch]["at_most"] + 1}, *steps[branch + 1 :]]
    assert not routebound.verify(instance, certificate | {"proof": proof | {"steps": moved}}).valid


def both_ways(size, **road):
    return [{"from": i, "to": j, "length": 1, **road} for i in range(size) for j in range(size) if i != j]


def on_roads(size, lengths):
    return [[0 if i == j else lengths.get((i, j)) for j in range(size)] for i in range(size)]


TIMED = {"problem": "tdvrpm", "fleet": {"fixed_cost": 0}}
LOADED = {"problem": "vrptw", "fleet": {"capacity": 10}}
FORK = dict.fromkeys([(0, 1), (0, 2), (1, 3), (3, 4), (4, 0), (3, 0), (2, 0)], 1) | {(2, 3): 0.5}


@pytest.mark.parametrize(
    ("data", "search"),
    [
        (  # a window that opens after every deadline
            TIMED
            | {"periods": [0], "edges": both_ways(3, speeds=[1])}
            | {"nodes": [{}, {"window": [0, 10]}, {"window": [1000, None]}]},
            {"forward": ["clock"]},
        ),
        (  # padded pickups are no load
            LOADED | {"nodes": [{}, {"demand": 1, "pickup": 1}], "distances": [[0, 1], [1, 0]]},
            {"forward": ["pickup", "demand"], "padding": [0, 20]},
        ),
        (  # a padded duration is no driving
            TIMED | {"periods": [0, 5e4], "edges": both_ways(2, speeds=[1, 2]), "nodes": [{}, {}]},
            {"forward": ["duration", "waiting"], "padding": [0, 4e4]},
        ),
        (  # a price would see what the padding hides from dominance
            LOADED | {"nodes": [{}, *({"demand": each} for each in (1, 8, 1, 7))], "distances": on_roads(5, FORK)},
            {"forward": ["demand"], "padding": [0, 8, 0, 0, 0], "prices": {"demand": 1e6}},
        ),
    ],
)
def test_no_search_loses_the_routes_of_the_last_customer(data, search):
    size = len(data["nodes"])
    search = {"ng_sets": 0, "backward": search["forward"], "share": 1} | search
    step = {"step": "bound", "customers": [0] * (size - 1) + [1e4], "rows": [], "searches": [search]}
    proof = {"rows": [], "ng_sets": [[[]] * size], "steps": [step]}
    certificate = {"format": verifier.FORMAT, "version": 1, "routes": None, "bound": 1e4, "proof": proof}
    assert routebound.solve(data).objective < 1e4
    assert not verdict_on(data, certificate).valid


@pytest.mark.parametrize("weights", [[1, -5], [1], [1, "x"], [1, float("nan")], None])
def test_weights_are_two_amounts(weights):
    instance = routebound.generate("td-bo-vrptw", customers=3)
    _, certificate = certified(instance)
    assert routebound.verify(instance, certificate).weights == (1, 1)
    with pytest.raises(InputError):
        routebound.verify(instance, certificate | {"weights": weights})


def loosened(data, rng):
    data = copy.deepcopy(data)
    for owner in (data["fleet"], *data["fleet"].get("types", [])):
        for key in ("capacity", "volume", "max_duration", "max_distance", "max_stops", "vehicles", "fixed_cost"):
            if owner.get(key) and not owner.get("use_all") and rng.random() < 0.4:
                owner[key] = owner[key] / 2 if key == "fixed_cost" else owner[key] * 2
        if rng.random() < 0.3:
            owner.pop("shift", None)
        if rng.random() < 0.3:
            owner.pop("limits", None)
    for node in data["nodes"]:
        for key in ("window", "demand", "pickup", "service", "vehicle_types", "uses"):
            if rng.random() < 0.2:
                node.pop(key, None)
    for edge in data.get("edges", []):
        edge["length"] *= rng.choice([1, 1, 1, 0.5])
    for row in data.get("distances", []):
        row[rng.randrange(len(row))] = rng.choice([0, 2])
    return data


@given(COVERED, SEEDS)
def test_a_true_certificate_confirms_no_more_than_the_optimum_of_a_looser_instance(problem, seed):
    data, rng = random_case(problem, seed, most=5), random.Random(seed)
    _, certificate = certified(load(data), seed)
    for _ in range(4):
        looser = loosened(data, rng)
        assert_true(verdict_on(looser, certificate | rng.choice([{}, {"routes": None}])), looser)


@given(COVERED, SEEDS)
def test_the_verifier_and_the_checker_agree_on_any_plan(problem, seed):
    data, rng = random_case(problem, seed), random.Random(seed)
    instance = load(data)
    if verifier.relax(instance.to_dict()).dropped:
        return
    for _ in range(10):
        customers = rng.sample(list(instance.customers), len(instance.customers))
        cuts = sorted({0, len(customers), *rng.choices(range(len(customers) + 1), k=3)})
        check = routebound.check(instance, [customers[a:b] for a, b in pairwise(cuts)])
        certificate = {"format": verifier.FORMAT, "version": 1, "bound": 0, "routes": check.to_dict()["routes"]}
        verdict = verdict_on(data, certificate)
        assert verdict.valid == check.valid
        assert not check.valid or verdict.objective == pytest.approx(check.objective, abs=1e-5)


@pytest.mark.parametrize("looks", [1, 30, 100, 300, 1000])
def test_a_run_that_is_stopped_certifies_the_bound_that_it_has(looks, tmp_path):
    instance = routebound.generate("vrptw", style="day", customers=14, seed=looks)
    options = Options(time_limit=600, iterations=20)
    result = solve_by(Countdown(looks), instance, None, None, options, None, certificate=tmp_path / "proof.json")
    verification = routebound.verify(instance, tmp_path / "proof.json")
    assert verification.valid and verification.bound == pytest.approx(result.certified_bound) and verification.bound > 0
    assert result.certified_bound == pytest.approx(result.bound, rel=1e-5) or "below the reported" in result.notes[-1]


def test_fewest_vehicles_are_verified_where_the_loads_alone_allow_fewer():
    data = routebound.generate("tdvrpm", customers=5, seed=0).to_dict()
    data["nodes"] = [{}, *({"demand": 110} for _ in range(5))]
    _, certificate = certified(data)
    assert routebound.verify(data, certificate).optimal
    without = routebound.verify(data, certificate | {"fewer_vehicles": None})
    assert (without.valid, without.optimal, without.vehicles, without.vehicles_bound) == (True, False, 5, 3)


def test_two_workers_leave_a_whole_certificate():
    instance = routebound.generate("tdvrpm", customers=14, seed=3)
    result, certificate = certified(instance, workers=2)
    assert result.status == "optimal" and routebound.verify(instance, certificate).optimal


def test_no_milp_solver_runs_while_certifying(monkeypatch):
    from routebound.proofs.milp import Milp

    monkeypatch.setattr(Milp, "solve", lambda *_, **__: pytest.fail("a MILP was solved"))
    for instance in (routebound.generate("vrptw", customers=5), crowded("vrptw", random.Random(1))):
        assert certified(instance)[0].status == "optimal"


def test_a_fault_in_the_provers_dominance_is_caught(monkeypatch):
    """A label is dropped for one that is dearer by up to `tie`, which should be no more than rounding."""
    new_pass = PricingSetup.new_pass
    monkeypatch.setattr(PricingSetup, "new_pass", lambda self, *given: new_pass(self, *given)._replace(tie=25.0))
    false_claims = 0
    for seed in range(12):
        data = crowded_case(seed) | {"fleet": {"capacity": 30}}
        result, certificate = certified(load(data), warm_start=False)
        if result.bound > fleets.optimum(data) + 0.5:
            false_claims += 1
            assert "too low a reduced cost" in routebound.verify(load(data), certificate).reason
    assert false_claims


def test_a_proof_that_is_too_large_gives_way_to_a_lower_bound(monkeypatch):
    from routebound.run import certificate_file

    monkeypatch.setattr(certificate_file, "_is_small", lambda proof: len(proof["steps"]) <= 2)
    instance, result, certificate = branching_certificate()
    verification = routebound.verify(instance, certificate)
    assert verification.valid and 0.8 * result.bound < verification.bound < result.bound
    assert "below the reported one" in result.notes[-1]
