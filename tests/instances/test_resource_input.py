"""Resources in JSON, in tables and in options: what is read, what is refused, and what is shown."""

import csv

import pytest
from cases import load
from typer.testing import CliRunner

import routebound
from routebound import InputError
from routebound.cli import app
from routebound.instances.core.causes import why_infeasible
from routebound.instances.core.resources import usage_of, without_limits

pytestmark = pytest.mark.usefixtures("messages_with_flags")

NODES = [{"x": 0, "y": 0}, {"x": 3, "y": 4, "uses": {"pallets": 2}}, {"x": 6, "y": 8, "uses": {"pallets": 3}}]
RESOURCES = [{"name": "pallets"}, {"name": "tolls", "per_distance": 0.5, "legs": [[0, 1, 2], [3, 0, 4], [5, 6, 0]]}]
DATA = {"problem": "vrptw", "resources": RESOURCES, "fleet": {"limits": {"pallets": 4}}, "nodes": NODES}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"resources": [{"name": "palets"}]}, r"nodes\[1\].uses.pallets: there is no resource 'pallets'; the nearest"),
        ({"resources": None}, "declare it in 'resources'"),
        ({"resources": [*RESOURCES, {"name": "Tolls"}]}, r"resources\[2\].name: there is already a resource 'tolls'"),
        ({"resources": [*RESOURCES, {"name": "volume"}]}, "'volume' is built in"),
        ({"resources": [*RESOURCES, {"name": " "}]}, "needs a name"),
        ({"resources": [{"name": str(k)} for k in range(51)]}, "51 resources; the limit is 50"),
        (
            {"resources": [{"name": "pallets", "per_distance": -1}]},
            "per_distance: should be greater than or equal to 0",
        ),
        ({"resources": [{"name": "pallets", "per_km": 1}]}, "unknown key 'per_km'"),
        ({"resources": [{"name": "pallets", "legs": [[0, 1, 1], [1, 0], [1, 1, 0]]}]}, r"legs\[1\]: 2 entries for 3"),
        ({"nodes": [NODES[1], *NODES[1:]]}, r"nodes\[0\].uses: a depot can use no resource"),
        ({"nodes": [*NODES[:2], NODES[1] | {"depot": True}]}, "a depot can use no resource"),
        ({"nodes": [NODES[0], {"x": 1, "y": 1, "uses": {"pallets": -2}}]}, "uses.pallets: should be greater"),
        ({"fleet": {"types": [{"name": "a", "limits": {"range": 3}}]}}, r"types\[0\].limits.range: there is no"),
        ({"fleet": {"limits": {"max_stops": 3}}}, "'max_stops' is built in"),
        ({"problem": "tsptw", "fleet": {}}, "tsptw does not take 'resources'"),
        ({"problem": "tsptw"}, "does not take 'limits'"),
    ],
)
def test_bad_json_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        load(DATA | change)


def test_a_type_has_the_fleets_limit_unless_it_states_one():
    types = [{"name": "a"}, {"name": "b", "limits": {"tolls": 0}}, {"name": "c", "limits": {"pallets": None}}]
    instance = load(DATA | {"fleet": {"limits": {"pallets": 4}, "types": types, "max_stops": 2}})
    assert [dict(kind.limits) for kind in instance.fleet.kinds] == [{"pallets": 4}, {"pallets": 4, "tolls": 0}, {}]
    assert all(view.resources is instance.resources for view in instance.by_type)
    relaxed = without_limits(instance.by_type[1], ["tolls", "max_stops"]).vehicle
    assert (relaxed.limits, relaxed.max_stops) == ((("pallets", 4),), None)


def test_the_checker_names_the_resource_and_a_part_keeps_its_uses():
    instance = load(DATA)
    verdict = routebound.check(instance, [[1, 2]])
    assert [(v.kind, v.message, v.amount) for v in verdict.violations] == [
        ("resource", "route 1: uses 5 of pallets, 1 over the limit of 4", 1)
    ]
    assert usage_of(instance, verdict.routes[0]) == {"pallets": 5, "tolls": 10 + 1 + 4 + 5}
    part = instance.part([2], None)
    assert usage_of(part, routebound.check(part, [[1]]).routes[0]) == {"pallets": 3, "tolls": 10 + 2 + 5}


@pytest.mark.parametrize(
    ("fleet", "cause"),
    [
        ({"limits": {"pallets": 2}}, "customer 2 needs a use of pallets of at least 3, and a vehicle has 2"),
        ({"limits": {"tolls": 15}}, "a route to customer 2 has a use of tolls of at least 17, and the limit allows 15"),
        ({"limits": {"pallets": 4}, "vehicles": 1}, "the use of pallets that the customers need takes at least 2"),
    ],
)
def test_causes_of_infeasibility(fleet, cause):
    assert cause in why_infeasible(load(DATA | {"fleet": fleet}))


def rush_hour(limit, **keys):
    """Until 10 the way home takes ten times as long."""
    edges = [{"from": 0, "to": 1, "length": 1, "speeds": [1, 1]}, {"from": 1, "to": 0, "length": 1, "speeds": [0.1, 1]}]
    data = {"problem": "tdvrpm", "periods": [0, 10], "edges": edges, "nodes": [{}, {"window": [0, 50]}]}
    rules = {"resources": [{"name": "driving", "per_driving_time": 1}], "fleet": {"limits": {"driving": limit}}}
    return load(data | rules | keys)


def test_idling_earns_no_credit_and_its_driving_counts():
    idling = {"routes": [{"customers": [1], "starts": [10]}]}
    assert [v.amount for v in routebound.check(rush_hour(5), idling).violations] == [pytest.approx(5.1)]
    assert routebound.check(rush_hour(10.1), idling).valid
    edges = rush_hour(5).to_dict()["edges"]
    edges[1]["speeds"].reverse()
    assert routebound.check(rush_hour(5, edges=edges), [[1]]).valid
    assert [v.amount for v in routebound.check(rush_hour(5, edges=edges), idling).violations] == [pytest.approx(6)]


def test_a_limit_on_driving_is_refused_with_a_free_departure_in_traffic():
    with pytest.raises(InputError, match=r"per_driving_time: 'driving' cannot be limited with a free departure"):
        rush_hour(5, departure="free")
    assert rush_hour(None, departure="free").resources


@pytest.fixture
def read(file):
    def read_(headers, vehicles=None, **options):
        """Each amount of the stops is its column's number, and each limit ten times that."""
        amounts = range(1, len(headers.split(",")) + 1)
        stops = f"name,x,y,{headers}\nDepot,0,0{',' * len(amounts)}\nA,3,4,{','.join(map(str, amounts))}\n"
        if vehicles:
            limits = (str(10 * k) for k in range(1, len(vehicles.split(",")) + 1))
            options["fleet"] = file(f"type,{vehicles}\nvan,{','.join(limits)}\n", "fleet.csv")
        return routebound.read(file(stops, "stops.csv"), **options)

    return read_


@pytest.mark.parametrize(
    ("stops", "vehicles", "demand", "capacity", "resources"),
    [
        ("demand (kg),pallets", "capacity (kg),pallets", 1, 10, {"pallets": (2, 20)}),
        ("weight,pallets", "payload,Max. Pallets", 1, 10, {"pallets": (2, 20)}),
        ("Pallets,Weight (kg)", "maxPallets,max weight (kg)", 2, 20, {"pallets": (1, 10)}),
        ("kg,pallets", "max kg,pallet capacity", 1, 10, {"pallets": (2, 20)}),
        ("demand (kg),demand (pallets)", "capacity (kg),capacity (pallets)", 1, 10, {"pallets": (2, 20)}),
        ("pallets,boxes", "max pallets,max boxes", 1, 10, {"boxes": (2, 20)}),
        ("demand,weight", "capacity,max weight", 1, 10, {"weight": (2, 20)}),
        ("demand,trays,cash (€)", "capacity,cash limit (EUR),trays", 1, 10, {"trays": (2, 30), "cash": (3, 20)}),
        ("demand,Kühlboxen", "capacity,max Kühlboxen", 1, 10, {"kühlboxen": (2, 20)}),
        ("weight,m3,pallets", "payload,m3,pallets", 1, 10, {"pallets": (3, 30)}),
        ("pallets", "max pallets", 1, 10, {}),
    ],
)
def test_an_amount_with_a_limit_of_the_same_name_is_a_resource(read, stops, vehicles, demand, capacity, resources):
    instance = read(stops, vehicles)
    assert (instance.demand[1], instance.fleet.capacity) == (demand, capacity)
    assert {name: (use, instance.vehicle.limit_on(name)) for name, use in instance.nodes[1].uses} == resources
    assert not instance.reading.tables[0].columns_left_out


def test_options_give_limits_and_pair_columns(read):
    limited = read("weight,pallets", capacity=9, settings={"fleet.limits.pallets": 4})
    assert (limited.nodes[1].uses, limited.vehicle.limits) == ((("pallets", 2),), (("pallets", 4),))
    paired = read("demand,Slots", "capacity,Bays", columns={"uses.pallets": "Slots", "fleet.limits.pallets": "Bays"})
    assert (paired.nodes[1].uses, paired.vehicle.limits) == ((("pallets", 2),), (("pallets", 20),))
    ranged = read("demand", "capacity,max battery", settings={"resources": [{"name": "battery", "per_distance": 2}]})
    assert ranged.vehicle.limits == (("battery", 20),)
    assert not read("demand,pallets", "capacity,pallets", ignore=["pallets", "fleet.pallets"]).resources


@pytest.mark.parametrize(
    ("stops", "vehicles", "options", "message"),
    [
        ("demand,ice (kg)", "capacity,max ice (t)", {"ignore_rest": True}, "Write both in one unit"),
        ("demand,boxes (kg)", "capacity,max boxes (t)", {}, "Write both in one unit"),
        ("demand,cash (€)", "capacity,max cash ($)", {}, "Write both in one unit"),
        ("demand,zone", "capacity,zone", {}, "'zone' has no role"),
        ("demand,height", "capacity,max height", {}, "'height' has no role"),
        ("demand,pallets", "capacity", {}, "--set fleet.limits.pallets=LIMIT"),
        ("demand", "capacity,max pallets", {}, "give the stops a column of the same name"),
        ("weight,pallets,pickup", "payload,pallets", {}, "could each be the demand"),
        ("demand", None, {"settings": {"fleet.limits.pallets": 4}}, "there is no resource 'pallets'"),
    ],
)
def test_tables_that_are_refused(read, stops, vehicles, options, message):
    with pytest.raises(InputError) as error:
        read(stops, vehicles, **options)
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("rows", "message"),
    [("Depot,0,0,,1\nA,1,1,1,1", "line 2, column 'trays'"), ("Depot,0,0,,\nA,1,1,1,-1", "line 3: trays: should be")],
)
def test_a_bad_amount_is_refused_with_its_place(file, rows, message):
    with pytest.raises(InputError, match=message):
        routebound.read(file(f"name,x,y,demand,trays\n{rows}\n", "a.csv"), settings={"fleet.limits.trays": 3})


def test_the_summary_the_report_and_the_list_of_stops_show_each_use(tmp_path):
    path, plan, stops, page = (tmp_path / name for name in ("a.json", "plan.json", "plan.csv", "page.html"))
    routebound.write(load(DATA), path)
    plan.write_text('{"routes": [{"customers": [1]}, {"customers": [2]}]}')

    def run(*arguments):
        line = [*map(str, arguments), "--set", "fleet.limits.tolls=20"]
        return CliRunner().invoke(app, line, catch_exceptions=False).stdout

    assert "route 2: load 0, pallets 3 of 4, tolls 17 of 20" in run("check", path, plan)
    run("report", path, plan, "--out", page)
    assert all(text in page.read_text() for text in ("tolls 17 of 20", "Limit on pallets", "Uses pallets"))
    run("solve", path, "--formulation", "tight", "--no-warm-start", "--out", stops)
    rows = list(csv.DictReader(stops.read_text().splitlines()))
    assert sorted(row["uses pallets"] for row in rows if row["uses pallets"]) == ["2", "3"]
    assert {(row["total tolls"], row["limit on tolls"]) for row in rows} == {("", ""), ("9", "20"), ("17", "20")}
    assert not routebound.check(path, stops).notes
