"""What a benchmark file states is honoured or refused by name, and a whole file is not called cut short."""

import json
import re

import pytest
from samples import IORI, SOLOMON, TSPTW, VRPLIB, dabia

import routebound
from routebound import InputError

pytestmark = pytest.mark.usefixtures("messages_with_flags")

CORDEAU = "2 1 1 2\n0 9\n0 9\n1 3 4 0 5 1 2 1 2\n2 0 0 0 0 0 0\n3 9 9 0 0 0 0\n"
NO_DEMANDS = VRPLIB.replace("DEMAND_SECTION\n1 0\n2 10\n3 7\n", "")
DEPOTS = """TYPE : MDVRP
DIMENSION : 6
CAPACITY : 10
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 0 0
2 -10 8
3 12 5
4 16 12
5 -9 12
6 -4 -3
DEMAND_SECTION
1 0
2 0
3 4
4 3
5 5
6 2
DEPOT_SECTION
1
2
-1
EOF
"""


def with_keywords(text, lines):
    return text.replace("NODE_COORD_SECTION", f"{lines}\nNODE_COORD_SECTION")


REFUSED = [
    (dabia(profits=[0, 5, 9, 0]), "unknown key 'profits'"),
    (dabia(digraph=json.loads(dabia())["digraph"] | {"tolls": []}), "digraph: unknown key 'tolls'"),
    (dabia(speed_zones=[[0, 50], [50, 150], [150, 200]]), "it ends at 200, and routes may last until 400"),
    (VRPLIB.replace("CVRP", "PDPTW"), "PICKUP_AND_DELIVERY_SECTION is missing"),
    (VRPLIB.replace("CVRP", "MTVRPTWR"), "RELEASE_TIME_SECTION is missing"),
    (SOLOMON.replace("VEHICLE\n", "Max duration: 60\nVEHICLE\n"), "line 3: 'Max duration: 60' is not supported"),
    (IORI.replace("Node - x", "Rotation allowed\nNode - x"), "line 8: 'Rotation allowed' is not supported"),
    (IORI.replace("height - width", "width - height"), "line 6: 'Capacity - width - height of vehicles' is not"),
    (IORI.replace("number of vehicles", "number of depots"), "line 4: expected the number of vehicles"),
    (NO_DEMANDS.partition("DEPOT")[0], "the file ends too early"),
    (NO_DEMANDS.partition("EOF")[0], "the file ends too early"),
    (with_keywords(DEPOTS, "VEHICLES: 1\nVEHICLES_FIXED_COST_SECTION\n1 5"), "must say where each one is"),
    (TSPTW.partition("2 50")[0], "line 5: the file ends too early"),
    (TSPTW.partition(" 3 0")[0], "line 4: the file ends too early"),
    (TSPTW + "0 70\n", "line 8: there is more than is due"),
]


@pytest.mark.parametrize(("text", "cause"), REFUSED, ids=[cause for _, cause in REFUSED])
def test_refusals(file, text, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        routebound.read(file(text))


@pytest.mark.parametrize("text", [SOLOMON, VRPLIB, TSPTW, IORI, CORDEAU], ids=range(5))
def test_a_setting_above_the_data_is_no_title(file, text):
    clean = routebound.read(file(text))
    for setting in ("Max duration: 60", "max_stops 1"):
        with pytest.raises(InputError, match=f"line 1: '{setting}' is not supported"):
            routebound.read(file(f"{setting}\n{text}"))
    for title in ("Week 12", "Best known: 41.5", "# Max duration: 60"):
        assert routebound.read(file(f"{title}\n{text}")).nodes == clean.nodes


def test_a_keyword_with_an_equals_sign_is_no_title(file):
    assert routebound.read(file("VEHICLES=1\n" + VRPLIB)).fleet.vehicles == 1


def test_remarks_in_a_dabia_file_change_nothing(file):
    described = dabia(dataset_name="small", comment="two customers", cluster_count=2)
    assert routebound.read(file(described)).digest == routebound.read(file(dabia())).digest


OTHER_LAYOUTS = {
    "numbered nodes": "4\n0 30 40 0\n1 37 52 7\n2 49 49 30\n3 52 64 16\n4 20 26 9\n",
    "points": "4\n30 40\n37 52\n49 49\n52 64\n",
    "a matrix alone": TSPTW.partition("0 100")[0],
    "a matrix and demands": TSPTW.partition("0 100")[0] + "0\n4\n5\n",
    "as many values as a TSPTW file": "5\n" + "".join(f"{k} {k} 9 1 0 900 10\n" for k in range(5)),
}


@pytest.mark.parametrize("name", OTHER_LAYOUTS)
def test_a_whole_file_in_another_layout_is_not_called_cut_short(file, name):
    with pytest.raises(InputError, match=r"known|a matrix alone is given as --distances") as refusal:
        routebound.read(file(OTHER_LAYOUTS[name]))
    assert "too early" not in str(refusal.value)


def test_a_tsptw_file_may_break_its_lines_anywhere(file):
    assert routebound.read(file("3\n" + " ".join(TSPTW.split()[1:]))).digest == routebound.read(file(TSPTW)).digest


@pytest.mark.parametrize("kind", ["CVRP", "TSP"])
def test_a_capacity_without_demands_limits_nothing(file, kind):
    instance = routebound.read(file(NO_DEMANDS.replace("CVRP", kind)))
    assert instance.demand.tolist() == [0, 0, 0]
    assert any("every demand is 0" in note for note in instance.notes)


def test_a_capacity_without_demands_still_limits_pickups(file):
    instance = routebound.read(file(NO_DEMANDS.replace("DEPOT", "BACKHAUL_SECTION\n1 0\n2 15\n3 15\nDEPOT")))
    assert [violation.kind for violation in routebound.check(instance, [[1, 2]]).violations] == ["pickup"]


def test_depots_without_a_list_of_vehicles_have_as_many_as_needed(file):
    result = routebound.solve(routebound.read(file(DEPOTS)), time_limit=60)
    assert (result.status, result.objective) == ("optimal", 59)


def test_a_number_of_vehicles_is_shared_by_the_depots(file):
    instance = routebound.read(file(with_keywords(DEPOTS, "VEHICLES: 2")))
    assert routebound.check(instance, [[2, 3], [4, 5]]).valid
    assert [violation.kind for violation in routebound.check(instance, [[2, 3], [4], [5]]).violations] == ["fleet"]
