"""A rounding must not wipe the distances out unnoticed, in any kind of file."""

import json

import pytest
from samples import SOLOMON, VRPLIB

import routebound
from routebound import InputError

pytestmark = pytest.mark.usefixtures("messages_with_flags")

POINTS = [(0.5, 0.5), (0.31, 0.62), (0.44, 0.81), (0.72, 0.66), (0.69, 0.35), (0.38, 0.29)]


def vrplib(points=POINTS, weights="EUC_2D"):
    rows = "".join(f"{k} {x} {y}\n" for k, (x, y) in enumerate(points, 1))
    demands = "".join(f"{k} {demand}\n" for k, demand in zip(range(1, len(points) + 1), "0342531", strict=False))
    head = f"TYPE : CVRP\nDIMENSION : {len(points)}\nEDGE_WEIGHT_TYPE : {weights}\nCAPACITY : 10\n"
    return f"{head}NODE_COORD_SECTION\n{rows}DEMAND_SECTION\n{demands}EOF\n"


IMPLIED = {
    "unit square": (vrplib(), "nearest"),
    "a far depot": (vrplib([(900, 900), *POINTS]), "nearest"),
    "rounded up": (vrplib(weights="CEIL_2D"), "up"),
    "a formula": (vrplib(weights="MAX_2D"), "nearest"),
    "solomon": (SOLOMON.replace("2      2 ", ".02  .02 ").replace("4.5", ".045"), "dimacs"),
}


@pytest.mark.parametrize(("text", "rounding"), IMPLIED.values(), ids=IMPLIED)
def test_one_that_the_layout_implies_is_refused_and_either_flag_settles_it(file, text, rounding):
    with pytest.raises(InputError, match=rf"line \d+: .* wipes out .* --rounding exact .* --rounding {rounding} "):
        routebound.read(file(text))
    assert routebound.read(file(text), rounding="exact").notes == ()
    for asked in ({"rounding": rounding}, {"settings": {"rounding": rounding}}):
        instance = routebound.read(file(text), **asked)
        assert (instance.rounding, len(instance.notes)) == (rounding, 1)
        assert "wipes out" in instance.notes[0]


def test_the_unit_square_has_its_optimum_on_exact_distances(file):
    result = routebound.solve(routebound.read(file(vrplib()), rounding="exact"))
    assert (result.status, result.objective) == ("optimal", pytest.approx(1.844312))


def test_one_that_is_asked_for_is_noted_for_tables_travel_times_and_edges(file):
    table = routebound.read([{"x": x, "y": y} for x, y in POINTS], rounding="truncate")
    assert not table.distances.any()
    assert any("'truncate' wipes out 100% of the distances" in note for note in table.notes)
    common = {"rounding": "nearest", "nodes": [{}, {}]}
    hours = {"problem": "vrptw", "distances": [[0, 20], [20, 0]], "durations": [[0, 0.3], [0.3, 0]]}
    assert "100% of the travel times" in routebound.read(file(json.dumps(common | hours))).notes[0]
    edges = [{"from": k, "to": 1 - k, "length": 0.2, "speeds": [1]} for k in (0, 1)]
    roads = {"problem": "tdvrpm", "periods": [0], "edges": edges}
    assert "100% of the distances" in routebound.read(file(json.dumps(common | roads))).notes[0]


@pytest.mark.parametrize(
    "text",
    [VRPLIB, vrplib([(0, 0), (1, 1), (2, 0), (1, 1)], "CEIL_2D"), vrplib([(50 * x, 50 * y) for x, y in POINTS])],
    ids=["plain", "a grid with one point twice", "decimals"],
)
def test_ordinary_rounding_passes_without_a_word(file, text):
    assert routebound.read(file(text)).notes == ()
