"""Instances from arrays, graphs and dictionaries, and their first customers."""

import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from process import routebound_command
from samples import SOLOMON

import routebound
from routebound import InputError, Instance
from routebound.problems.table import PROBLEMS

POINTS = [(0, 0), (3, 4), (6, 8)]


def generated(problem):
    return routebound.generate(problem, customers=6, seed=3)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_an_instance_is_read_from_its_own_dictionary_which_stays_as_it_was(problem):
    instance = generated(problem)
    data = {key.upper(): value for key, value in instance.to_dict().items()}
    assert routebound.read(data).digest == instance.digest
    assert data == {key.upper(): value for key, value in instance.to_dict().items()}
    assert routebound.read(data, rounding="up").rounding == "up"


@pytest.mark.parametrize("problem", PROBLEMS)
def test_arrays_can_state_every_problem(problem):
    instance = generated(problem)
    keys = instance.to_dict()
    nodes = keys.pop("nodes")
    by_node = {key: [node.get(key) for node in nodes] for key in {key for node in nodes for key in node}}
    where = {}  # its edges are among the keys
    if problem != "tdvrpm":
        where = {"coordinates": np.column_stack([by_node.pop("x"), by_node.pop("y")])}
    own = {"demand": by_node.pop("demand", None), "windows": by_node.pop("window", None)}
    assert Instance.from_arrays(**keys, **where, **own, nodes=by_node).digest == instance.digest


@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_first_customers_keep_their_data_and_the_matrices_are_public(problem):
    instance = generated(problem)
    part = routebound.read(instance.to_dict(), first=4)
    assert part.to_dict()["nodes"] == instance.to_dict()["nodes"][:5] and part.fleet == instance.fleet
    assert routebound.read(part.to_dict()).digest == part.digest
    for key in ("distances", "durations"):
        matrix = getattr(part, key)
        assert np.array_equal(matrix, getattr(instance, key)[:5, :5]) and not matrix.flags.writeable
        assert (matrix > 0).sum() == 20


@pytest.mark.parametrize("problem", ["vrptw", "tsptw", "tdvrpm", "td-bo-vrptw", "2l-tdvrp"])
def test_no_trip_is_quicker_than_its_duration(problem):
    instance = generated(problem)
    (route,) = routebound.check(instance, [[2]]).routes
    assert instance.durations[0, 2] <= route.arrivals[0] - (route.departure or 0) + 1e-9 < 4 * instance.durations[0, 2]


def test_first_on_the_command_line_and_with_further_depots(file, tmp_path):
    assert routebound_command("convert", file(SOLOMON), "--first", 1, "--out", tmp_path / "one.json").returncode == 0
    assert len(routebound.read(tmp_path / "one.json").customers) == 1
    with pytest.raises(InputError, match="first must be a whole number from 1 to 2, not 3"):
        routebound.read(file(SOLOMON), first=3)
    day = routebound.generate("vrptw", style="day", customers=6, types=2, depots=2)
    part = routebound.read(day.to_dict(), first=2)
    assert part.depots == (0, 3) and part.nodes[part.fleet.kinds[1].start] == day.nodes[-1]


def test_arrays_of_any_kind_give_one_instance():
    def made(wrap):
        windows = [[0, math.inf], [2, 9], [0, math.inf]]
        arrays = {"coordinates": POINTS, "demand": [0, 1, 2], "windows": windows}
        return Instance.from_arrays(
            **{key: wrap(value) for key, value in arrays.items()}, service=1.5, capacity=np.int8(9)
        )

    instance = made(list)
    assert instance.digest == made(np.array).digest
    assert instance.digest == made(lambda rows: (pd.Series if np.ndim(rows) == 1 else pd.DataFrame)(rows)).digest
    assert [node.service for node in instance.nodes] == [0, 1.5, 1.5] and instance.nodes[1].window == (2, 9)
    assert routebound.check(instance, [[1, 2]]).objective == 20


def test_a_column_of_pairs_gives_windows_that_may_be_open():
    instance = Instance.from_arrays(coordinates=POINTS, windows=pd.Series([None, (-math.inf, 9), (2, math.inf)]))
    assert [node.window for node in instance.nodes[1:]] == [(0, 9), (2, math.inf)]


def test_infinity_is_no_road_and_speeds_make_edges():
    distances = np.array([[np.nan, 4, np.inf], [4, 0, 2], [6, 2, 0]])
    kinds = [each.kind for each in routebound.check(Instance.from_arrays(distances=distances), [[2, 1]]).violations]
    assert kinds == ["no_road"] and np.isnan(distances[0, 0])
    timed = Instance.from_arrays("tdvrpm", distances=distances, periods=[0, 2], speeds=[2, 1])
    assert len(timed.to_dict()["edges"]) == 5 and routebound.check(timed, [[1, 2]]).objective == 10


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"coordinates": None}, "needs coordinates or distances"),
        ({"coordinates": [1, 2, 3]}, r"a row of x and y for each node; its shape is \(3,\)"),
        ({"demand": [1, 2]}, "demand has 2 entries for 3 nodes; the first is the depot's"),
        ({"demand": [0, -1, 2]}, r"^demand\[1\]: should be greater than or equal to 0"),
        ({"windows": [None, (5, 2), None]}, r"^windows\[1\]: the window closes at 2"),
        ({"durations": np.ones((2, 2))}, "durations has 2 rows for 3 nodes"),
        ({"distances": [[0, 1, 1], [1, 0, math.nan], [1, 1, 0]]}, r"distances\[1\]\[2\] is no number"),
        ({"distances": [[0, 1], [1]]}, "must hold numbers, in rows of one length"),
        ({"capacity": 3, "fleet": {"capacity": 4}}, "without the capacity that is given beside it"),
        ({"cost": {}}, "unknown key 'cost'; the nearest known one is 'costs'"),
        ({"windows": [None, (math.inf, 9), None]}, r"^windows\[1\].*finite"),
        ({"demand": 1, "nodes": {"demand": 2}}, "nodes has 'demand', and demand is given"),
        ({"windows": [None] * 3, "nodes": {"window": [None] * 3}}, "nodes has 'window', and windows is given"),
        ({"nodes": {"x": [0, 1, 2]}}, "nodes has 'x', and coordinates is given"),
        ({"nodes": [{}, {}, {}]}, "nodes must be a dictionary"),
        ({"capacity": np.array([1, 2])}, "capacity"),
        ({"coordinates": np.zeros((0, 2)), "demand": 1}, "the list is empty"),
        ({"coordinates": pd.DataFrame(POINTS, columns=["Lat", "Lon"])}, "the longitude comes first"),
        ({"distances": pd.DataFrame(np.ones((3, 3)), [*"abc"], [*"acb"])}, "columns of distances are in another order"),
        ({"demand": pd.Series([0, 1, 2]), "service": pd.Series([0, 1, 2], [0, 2, 1])}, "service are in another order"),
        ({"distances": np.ma.masked_equal([[0, 1, 9], [1, 0, 1], [1, 1, 0]], 9)}, r"\[0\]\[2\] is no number"),
        ({"durations": np.ones((3, 3), "m8[s]")}, "plain numbers, not timedelta"),
        ({"service": np.array([0, 5, 5], "m8[ns]")}, "plain numbers, not timedelta"),
        ({"problem": "cvrp"}, "choose from"),
        ({"problem": "tdvrpm"}, "needs distances, periods and speeds"),
    ],
)
def test_bad_arrays_are_refused_by_their_argument(arguments, message):
    with pytest.raises(InputError, match=message):
        Instance.from_arrays(**{"coordinates": POINTS} | arguments)


def triangle(kind=nx.Graph, **more):
    graph = kind()
    graph.add_nodes_from([("mill", {"demand": 2, "window": (0, math.inf)}), ("hub", {"pos": np.zeros(2)}), "farm"])
    for tail, head, distance in ("hub", "mill", 3), ("mill", "farm", 4), ("farm", "hub", 5):
        graph.add_edge(tail, head, distance=distance, **more)
    return graph


def test_a_graph_gives_its_labels_and_only_its_own_roads():
    both_ways = Instance.from_graph(triangle(duration=7), depot="hub", capacity=5)
    assert [node.name for node in both_ways.nodes] == ["hub", "mill", "farm"] and both_ways.durations[2, 1] == 7
    assert routebound.check(both_ways, [["farm", "mill"]]).objective == 12
    one_way = Instance.from_graph(triangle(nx.DiGraph), "hub")
    assert routebound.check(one_way, [["mill", "farm"]]).valid and not routebound.check(one_way, [[2, 1]]).valid


def test_a_graph_whose_labels_count_from_0_keeps_them_as_numbers():
    instance = Instance.from_graph(nx.relabel_nodes(triangle(), {"mill": 2, "hub": 0, "farm": 1}))
    assert instance.nodes[2].demand == 2 and instance.distances[0, 2] == 3 and instance.nodes[2].name is None


def test_parallel_edges_make_a_tdvrpm():
    graph = triangle(nx.MultiDiGraph, speeds=[1])
    graph.add_edge("hub", "mill", distance=4, speeds=[4])
    instance = Instance.from_graph(graph, "hub", problem="tdvrpm", periods=[0])
    assert routebound.check(instance, [["mill", "farm"]]).objective == 10
    with pytest.raises(InputError, match="from 'hub' to 'mill' is one of several; only tdvrpm"):
        Instance.from_graph(graph, "hub", ignore=["speeds"])


def test_what_a_graph_states_is_refused_by_its_label():
    with pytest.raises(InputError, match=r"has the attribute 'toll'.*ignore=\['toll'\]"):
        Instance.from_graph(triangle(toll=1), "hub")
    with pytest.raises(InputError, match="the graph has no node 0"):
        Instance.from_graph(triangle())
    with pytest.raises(InputError, match="the graph itself has the attribute 'capacity'"):
        Instance.from_graph(nx.Graph(triangle(), capacity=1), "hub")
    assert Instance.from_graph(nx.Graph(triangle(), crs=1, node_default={}), "hub", ignore=["crs"])
    with pytest.raises(InputError, match="the graph gives the distances"):
        Instance.from_graph(triangle(), "hub", distances=np.ones((3, 3)))
    graph = triangle()
    graph.nodes["farm"]["demnd"] = 1
    with pytest.raises(InputError, match=r"^node 'farm': unknown key 'demnd'"):
        Instance.from_graph(graph, "hub")
    graph["hub"]["mill"]["distance"] = -1
    with pytest.raises(InputError, match=r"^the edge from 'hub' to 'mill': distance: should be greater"):
        Instance.from_graph(graph, "hub", ignore=["demnd"])


def test_a_python_caller_is_advised_arguments_that_work():
    stops = [{"x": 0, "y": 0, "qz's": 1, "qz --speed": 1}, {"x": 1, "y": 1, "qz's": 2, "qz --speed": 3}]
    with pytest.raises(InputError) as refusal:
        routebound.read(stops)
    message = str(refusal.value)
    assert "--ignore" not in message and "--ignore-rest" in refusal.value.with_flags
    for advice in message.rpartition("bind the plan, give ")[2].split(" or just "):
        assert len(eval(f"routebound.read(stops, {advice})").customers) == 1


@pytest.mark.parametrize(
    ("flags", "arguments"),
    [
        ("give --unit window=h or --unit window=min.", "give units={'window': 'h'} or units={'window': 'min'}."),
        ("--column 'opens=From' --column 'closes=To'", "columns={'opens': 'From', 'closes': 'To'}"),
        ("give --decimal point, or --distances too", "give decimal='point', or distances= too"),
        ("a--speed '--speed' --speedy", "a--speed '--speed' --speedy"),
    ],
)
def test_flags_become_arguments(flags, arguments):
    assert str(InputError(flags)) == arguments
