from itertools import combinations, permutations

import networkx as nx
import numpy as np
import pytest
from cases import assert_proved, seeds
from hypothesis import given
from samples import town

import routebound
from routebound import InputError

RUSH = {"primary": {"00:00": "100%", "07:00": 10, "09:00": "100%"}}
STOPS = [
    {"node": node, "demand": demand} for node, demand in (("0-0", 0), ("4-4", 3), ("4-0", 2), ("1-3", 4), ("2-2", 1))
]


def random_town(seed):
    """With one-way streets, parallel ones, and streets of no length."""
    rng, graph = np.random.default_rng(seed), town(4)
    for u, v, data in list(graph.edges(data=True)):
        data["length"] = float(rng.choice([0, *rng.uniform(100, 400, 15)]))
        if data["highway"] == "residential" and rng.random() < 0.2:
            graph.add_edge(u, v, length=500.0, highway="primary", speed_kph=80.0)
        elif data["highway"] == "residential" and u < v and rng.random() < 0.1:
            graph.remove_edge(u, v)
    return graph, [str(node) for node in rng.choice(sorted(max(nx.strongly_connected_components(graph), key=len)), 4)]


@given(seeds)
def test_the_edges_are_paths_and_the_quickest_is_among_them(seed):
    graph, stops = random_town(seed)
    data = routebound.from_streets(graph, stops, profiles=RUSH, departure="06:00").to_dict()
    for i, j in permutations(range(len(stops)), 2):
        edges = [edge for edge in data["edges"] if (edge["from"], edge["to"]) == (i, j)]
        assert 1 <= len(edges) == len({tuple(edge.get("streets", ())) for edge in edges}) <= 3
        for period, allowance in ((0, 1.00001), (1, 1 / 0.95 + 1e-5)):

            def minutes(u, v, streets, period=period):
                speeds = ((s, 10 if period and s["highway"] == "primary" else s["speed_kph"]) for s in streets.values())
                return min(0.06 * street["length"] / speed for street, speed in speeds)

            quickest = nx.shortest_path_length(graph, stops[i], stops[j], minutes)
            ours = min(edge["length"] / edge["speeds"][period] for edge in edges)
            assert quickest * 0.99999 <= ours <= quickest * allowance
        for edge in edges:
            lines = [data["streets"][street] for street in edge.get("streets", ())]
            ends = [[data["nodes"][node]["x"], data["nodes"][node]["y"]] for node in (i, j)]
            passed = [ends[0], *(line[-1] for line in lines)]
            assert [*(line[0] for line in lines), ends[1]] == passed
            assert len(set(map(tuple, passed))) == len(passed)


def test_parallel_edges_share_little():
    data = routebound.from_streets(town(), ["0-0", "4-4", "1-3"], paths=4).to_dict()
    across = [set(edge["streets"]) for edge in data["edges"] if (edge["from"], edge["to"]) == (0, 1)]
    assert len(across) == 4
    assert all(len(one & other) <= 0.7 * min(len(one), len(other)) for one, other in combinations(across, 2))


def test_a_paths_speed_is_its_length_over_its_streets_times():
    graph = nx.Graph()
    graph.add_edge(1, 2, length=1000, highway=["primary_link", "service"], maxspeed="50")
    graph.add_edge(2, 3, length=3000, highway="residential", travel_time=360)
    instance = routebound.from_streets(graph, [1, 3], profiles=RUSH)
    assert (instance.periods, instance.lengths.tolist()) == ((0, 420, 540), [4, 4])
    assert 4 / instance.edges.speeds[0] == pytest.approx([1.2 + 6, 6 + 6, 1.2 + 6])
    assert "keep their own speeds all day: residential" in instance.notes[-1]


def street(**tags):
    return nx.Graph([(1, 2, {"length": 1000, "highway": "residential"} | tags)])


@pytest.mark.parametrize(
    ("maxspeed", "speed"),
    [
        ("DE:urban", 50),
        ("RU:urban", 60),
        ("DE:zone:30", 30),
        ("GB:zone20", 32.18688),
        ("walk", 7),
        ("30 mph", 48.28032),
        (12.5, 12.5),
        ("70|100", 85),
        (["30", "50"], 40),
        ([50, 30], 40),
        ("['DE:urban', '20;40']", 40),
        ("['20 mph', '50']", 41.09344),
    ],
)
def test_maxspeed(maxspeed, speed):
    instance = routebound.from_streets(street(maxspeed=maxspeed), [1, 2])
    assert 60 * instance.edges.speeds[0, 0] == pytest.approx(speed)
    assert not any("maxspeed" in note for note in instance.notes)


def test_zones_in_a_graphml_file(tmp_path):
    nx.write_graphml(street(maxspeed="DE:urban"), tmp_path / "town.graphml")
    assert 60 * routebound.from_streets(tmp_path / "town.graphml", [1, 2]).edges.speeds[0, 0] == pytest.approx(50)


def test_a_maxspeed_that_cannot_be_read_is_quoted():
    with pytest.raises(InputError, match="cannot be read as a speed, 'signals'; give that class, or 'other', a"):
        routebound.from_streets(street(maxspeed="signals"), [1, 2])
    assert (
        routebound.from_streets(street(maxspeed="signals"), [1, 2], profiles={"other": {"0:00": 60}}).edges.speeds[0]
        == 1
    )
    instance = routebound.from_streets(street(maxspeed=["XX:urban", "60"]), [1, 2])
    assert instance.edges.speeds[0] == 1 and "without 'XX:urban'" in instance.notes[-1]


@pytest.mark.parametrize("classes", [["service", "primary"], ["primary", "service"]])
def test_of_several_classes_the_most_important_counts(classes):
    profiles = {"primary": {"0:00": 60}, "service": {"0:00": 6}}
    assert routebound.from_streets(street(highway=classes), [1, 2], profiles=profiles).edges.speeds[0] == 1


def test_a_stated_crs_is_not_guessed_at(monkeypatch):
    monkeypatch.delattr("routebound.instances.streets.network._are_degrees")
    assert routebound.from_streets(town(), STOPS).coordinates == "plane"


def test_degrees_without_a_crs_and_profiles_in_ranges_and_miles():
    graph = nx.Graph([(1, 2, {"length": 800})])
    nx.set_node_attributes(graph, {1: {"x": 8.5, "y": 47.3}, 2: {"x": 8.51, "y": 47.3}})
    profiles = [{"class (mph)": "other", "06:00-07:00": 30, "07:00-09:00": 15}]
    instance = routebound.from_streets(graph, [{"lat": 47.3, "lon": lon} for lon in (8.5, 8.51)], profiles=profiles)
    assert (instance.coordinates, instance.periods) == ("degrees", (360, 420))
    assert 60 * instance.edges.speeds[0] == pytest.approx([48.28, 24.14], abs=0.01)
    with pytest.raises(InputError, match="does not end where the next one starts"):
        routebound.from_streets(graph, [1, 2], profiles={"other": {"06:00-07:00": 30, "08:00-09:00": 15}})


def test_from_files_to_a_proof_that_avoids_the_jam(file, tmp_path):
    nx.write_graphml(town(), tmp_path / "town.graphml")
    stops = file(
        "name;lat;lon;demand;opens\nYard;47,31228;8,53693;0;07:30\nFar;47,3195;8,5475;3;\nEast;47,3123;8,5475;2;\n"
    )
    profiles = file("Road class;0:00;7:00;9:00\nPrimary;100%;10;100%\nother;30;;\n", "profiles.csv")
    routebound.write(routebound.from_streets(tmp_path / "town.graphml", stops, profiles=profiles), tmp_path / "t.json")
    instance = routebound.read(tmp_path / "t.json")
    assert [(node.x, node.y) for node in instance.nodes] == [(465000, 5240000), (465800, 5240800), (465800, 5240000)]
    result = routebound.solve(instance)
    assert result.routes[0].departure == 450
    assert_proved(result, instance.to_dict())
    assert result.objective < 60 * 3.2 / 10  # all round on the main road


def with_windows(*windows, **options):
    stops = [stop | {"window": window} for stop, window in zip(STOPS, windows, strict=False)]
    return routebound.from_streets(town(), stops, profiles=RUSH, **options)


@pytest.mark.parametrize("departure", [None, "free", "06:45"])
def test_windows_are_kept(departure):
    instance = with_windows("06:30-12:00", "08:30-09:30", "", departure=departure)
    assert [node.window for node in instance.nodes] == [(0, 720), (510, 570), (0, np.inf)]
    assert_proved(result := routebound.solve(instance), instance.to_dict())
    assert result.routes[0].departure == {None: 390, "free": pytest.approx(540, abs=1), "06:45": 405}[departure]


def test_a_depot_that_only_opens_leaves_the_instance_plain():
    assert not with_windows("07:30-", "").added_rules
    earlier = with_windows("07:30-", "", departure="07:00")
    assert (earlier.start_time, earlier.added_rules) == (420, ())
    assert "--departure 07:00 replaces the depot's opening at 07:30" in earlier.notes


@pytest.mark.parametrize("window", ["", "-18:00"])
def test_a_depot_with_no_opening_does_not_wait_for_another(window):
    stops = [STOPS[0] | {"name": "yard", "window": window}, {"node": "4-4", "name": "dump", "window": "15:00-18:00"}]
    fleet = [{"name": "van", "start": "yard", "end": "dump"}]
    stops.append(STOPS[2] | {"name": "shop", "window": "08:00-09:00"})
    instance = routebound.from_streets(town(), stops, profiles=RUSH, fleet=fleet, departure="free")
    assert (instance.start_time, instance.nodes[2].window) == (0, (900, 1080))


def test_windows_that_may_not_be_on_the_profiles_clock():
    with pytest.raises(InputError, match="may be hours or minutes"):
        with_windows("6-18", "8-9")
    assert with_windows("6-18", "8-9", units={"window": "h"}).nodes[1].window == (480, 540)
    unix = "1700000000-1700030000", "1700003600-1700007200"
    with pytest.raises(InputError, match="Unix time"):
        with_windows(*unix, departure="free")
    with pytest.raises(InputError, match="Unix time"):
        with_windows(*unix, departure="08:00")


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda g: g.edges["0-0", "0-1", 0].pop("length"), {}, "the edge from 0-0 to 0-1 has no 'length'"),
        (lambda g: g.edges["0-0", "0-1", 0].update(length="nan"), {}, "'length' should be a finite number"),
        (lambda g: g.edges["0-0", "0-1", 0].pop("speed_kph"), {}, "give that class, or 'other', a profile"),
        (lambda g: g.remove_edges_from(list(g.out_edges("4-4"))), {}, "entry 2: no street leads from this stop back"),
        (lambda g: g.remove_node("2-2"), {}, "the network has no node '2-2'"),
        (id, {"stops": [{"lat": 8.537, "lon": 47.312}]}, "km from the nearest junction; are the two swapped"),
        (id, {"profiles": {"primary": {"07:00": 0.5}}}, "write a share of a street's own speed as 60%"),
        (id, {"profiles": {"primary": {"07:00": 30}}, "departure": "6:00"}, "before the profiles begin at 07:00"),
    ],
)
def test_bad_networks(change, options, message):
    change(graph := town())
    with pytest.raises(InputError, match=message):
        routebound.from_streets(graph, **{"stops": STOPS} | options)


MILL = [{"name": "Depot", "node": "a"}, {"name": "Mill", "node": "b", "service": 5}]
MORNING_RUSH = {"other": {"00:00": 30, "07:00": 6, "09:00": 30}}


def short_way_and_way_round(**tags):
    """From a to b it is 1 km by the way with these tags, and 5 km round it."""
    graph, road = nx.Graph(), {"highway": "residential", "speed_kph": 30}
    graph.add_edge("a", "b", length=1000, **road | tags)
    nx.add_path(graph, "acb", length=2500, **road)
    return graph


def minutes_away(instance, plan=((1,),)):
    checked = routebound.check(instance, [list(route) for route in plan])
    assert checked.valid
    return checked.objective


@pytest.mark.parametrize(
    ("tags", "minutes"),
    [
        ({"highway": "steps"}, 25),
        ({"highway": "footway", "speed_kph": None, "access": "yes"}, 25),
        ({"highway": "['residential', 'steps']"}, 25),
        ({"highway": ["cycleway", "primary"], "motor_vehicle": "yes"}, 25),
        ({"access": "no"}, 25),
        ({"access": ["yes", "private"]}, 25),
        ({"access": "yes", "motor_vehicle": "agricultural;forestry"}, 25),
        ({"access": "destination"}, 9),
        ({"access": "no", "motor_vehicle": "delivery"}, 9),
        ({"highway": "pedestrian", "motor_vehicle": "delivery"}, 9),
        ({"highway": "service", "access": float("nan")}, 9),
    ],
)
def test_ways_that_are_closed_to_vehicles_are_not_driven(tags, minutes):
    instance = routebound.from_streets(short_way_and_way_round(**tags), MILL)
    assert minutes_away(instance) == pytest.approx(minutes)
    assert any("closed to motor vehicles" in note for note in instance.notes) == (minutes == 25)


def test_a_stop_moves_to_the_nearest_junction_that_a_vehicle_can_reach():
    graph = town(3)
    graph.add_node("gate", x=465450.0, y=5240400.0)
    graph.add_edges_from([("2-2", "gate"), ("gate", "2-2")], length=50.0, highway="footway")
    instance = routebound.from_streets(graph, [{"node": "0-0"}, {"x": 465450, "y": 5240400}])
    assert (instance.nodes[1].x, instance.nodes[1].y) == (465400, 5240400)


@pytest.mark.parametrize(("day", "hour", "minutes"), [(3, "07", 25), (9, "07", 25), (3, "10", 9)])
def test_the_profiles_repeat_on_later_days(day, hour, minutes):
    stops = [
        MILL[0] | {"opens": "2026-03-02 22:00", "closes": f"2026-03-0{day} 12:00"},
        MILL[1] | {"opens": f"2026-03-0{day} {hour}:30", "closes": f"2026-03-0{day} {hour}:59"},
    ]
    instance = routebound.from_streets(short_way_and_way_round(), stops, profiles=MORNING_RUSH, departure="free")
    assert minutes_away(instance) == pytest.approx(minutes)


def test_a_long_route_without_windows_meets_the_next_rush_hour():
    stops = [MILL[0], MILL[1] | {"service": 9.5 * 60}]
    instance = routebound.from_streets(short_way_and_way_round(), stops, profiles=MORNING_RUSH, departure="22:00")
    assert minutes_away(instance) == pytest.approx(2 + 570 + 10)


def test_profiles_of_two_days_repeat_every_other_day():
    profiles = {"other": MORNING_RUSH["other"] | {"31:00": 12, "33:00": 30}}
    for departure, minutes in (("31:30", 15), ("55:30", 25), ("79:30", 15)):
        instance = routebound.from_streets(short_way_and_way_round(), MILL, profiles=profiles, departure=departure)
        assert minutes_away(instance) == pytest.approx(minutes)


def test_a_day_that_ends_in_time_gets_no_further_periods():
    instance = routebound.from_streets(short_way_and_way_round(), MILL, profiles=MORNING_RUSH, departure="free")
    assert instance.to_dict()["periods"] == [0, 420, 540]


def test_a_class_with_a_profile_of_its_own_is_driven():
    profiles = {"cycleway": {"00:00": 15}}
    instance = routebound.from_streets(short_way_and_way_round(highway="cycleway"), MILL, profiles=profiles)
    assert minutes_away(instance) == pytest.approx(13)
