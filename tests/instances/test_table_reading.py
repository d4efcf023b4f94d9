"""A table is read as it was meant, or refused with options that work; and each result says how it was read."""

import json
import re
import shlex

import pytest
from typer.testing import CliRunner

import routebound
from routebound import InputError
from routebound.cli import app

pytestmark = pytest.mark.usefixtures("messages_with_flags")


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def advice_of(*arguments):
    """The first options that the refusal advises."""
    with pytest.raises(InputError) as error:
        run(*arguments)
    return shlex.split(re.search(r"""give ((--\w+ ('[^']*'|[\w=]+) ?)+)""", str(error.value))[1])


def table(header, *rows):
    places = "Depot,0,0", "A,6,8", "B,-12,16", "C,0,-30"
    return f"name,x,y,{header}\n" + "".join(f"{place},{row}\n" for place, row in zip(places, rows, strict=False))


SPANS = "0,200", "50,60", "70,90"
TWINS = "twBegin,twEnd", "twbegin,twend", "TW lower,TW upper", "window_lb,window_ub"


@pytest.mark.parametrize(
    ("text", "window", "service"),
    [
        *((table(header, *SPANS), (50, 60), 0) for header in TWINS),
        (table("opens (h),closes (min)", "0,600", "1,90"), (60, 90), 0),
        (table("delivery_windows", "[0;200]", "[50;60]"), (50, 60), 0),
        (table("closes,Handling time (s)", "09:00,0", "09:00,90"), (0, 540), 1.5),
        (table("from,to,service", "28800,61200,0", "30600,36000,600"), (510, 600), 10),
        (table("from,to", "1772438400000,1772470800000", "1772440200000,1772445600000"), (510, 600), 0),
        # These were always right.
        (table("depot,closes", ",90", "Depot,60", "Depot,70"), (0, 60), 0),
        (table("from,to", "480,9660", "1920,2460", "9120,9660"), (1920, 2460), 0),
        (table("from,to", "0,999999", "0,999999"), (0, 999999), 0),
        (table("window,service,weight_kg", "08:00-18:00,0,0", "09:00-10:00,240,5"), (540, 600), 240),
    ],
)
def test_what_header_and_cells_agree_on_is_read(file, text, window, service):
    node = routebound.read(file(text), speed=60).nodes[1]
    assert (node.window, node.service) == (pytest.approx(window), service)


@pytest.mark.parametrize(
    ("text", "key", "value"),
    [
        (table("vanaf,due", "07:00,12:00", "08:00,09:00"), "window", [480, 540]),
        (table("plage", "0-200", "50-60"), "window", [50, 60]),
        (table("latest_delivery", "200", "60"), "window", [0, 60]),
        (table("from,to", "0,30000", "1800,7200"), "window", [30, 120]),
        (table("from,to", "7,18", "8,12"), "window", [480, 720]),
        (table("from,to", "700,1800", "830,1200"), "window", [510, 720]),
        (table("from,to,opens2", "0,200,", "50,60,90"), "window", [50, 60]),
        (table("closes,minutes on site", "200,0", "60,7"), "service", 7),
        (table("window,service", "08:00-17:00,0", "08:00-12:00,600"), "service", 10),
        (table("closes,duration", "200,0", "90,12", "90,25", "90,37"), "service", 12),
        (table("gross_mass", "0", "7"), "demand", 7),
        (table("demand,empties", "0,0", "7,3"), "pickup", 3),
        ("name,x,y,what\nB,1,1,shop\nA,2,2,shop\nC,0,0,depot\n", "name", "B"),
        ("x,y,type\n0,0,depot\n5,5,depot\n1,1,shop\n", "x", 1),
    ],
)
def test_advice_works_when_followed(file, tmp_path, text, key, value):
    capacity = ["--capacity", 9] * (key in ("demand", "pickup"))
    command = ["convert", file(text), "--speed", 60, *capacity, "--out", out := tmp_path / "a.json"]
    run(*command, *advice_of(*command))
    assert json.loads(out.read_text())["nodes"][1][key] == pytest.approx(value)


def test_durations_that_do_not_fit_the_windows(file):
    stops = file("name,window\nDepot,08:00-17:00\nA,08:00-09:00\n")
    for trip, unit in ((1800, "s"), (0.5, "h")):
        matrix = [[0, trip], [trip, 0]]
        with pytest.raises(InputError, match=f"--unit durations={unit}"):
            routebound.read(stops, durations=matrix)
        assert routebound.read(stops, durations=matrix, units={"durations": unit}).durations[0, 1] == 30


@pytest.mark.parametrize("marks", ["Art,Kunde,Lager", "depot_flag,0,1.0", "isWarehouse,False,True", "home depot,B,"])
def test_marks_of_the_depot(file, marks):
    header, customer, depot = marks.split(",")
    assert routebound.read(file(f"name,x,y,{header}\nA,1,1,{customer}\nB,0,0,{depot}\n")).nodes[0].name == "B"


def test_another_depot_leaves_the_matrices_too(file):
    stops = file("name,type\nNorth,depot\nSouth,depot\nA,shop\n")
    pairs = file("from,to,km\nNorth,South,1\nNorth,A,2\nSouth,A,3\n", "pairs.csv")
    for matrix in ([[0, 1, 2], [1, 0, 3], [2, 3, 0]], pairs):
        instance = routebound.read(stops, depot="South", distances=matrix)
        assert instance.distances.tolist() == [[0, 3], [3, 0]]
        assert "line 2 (another depot, 'North')" in str(instance.reading)


def test_a_reply_of_osrm(file):
    stops, points = file("name,lat,lon\nA,50.1,8.1\nDepot,50,8\n"), [{"location": [8.1, 50.1]}, {"location": [8, 50]}]
    reply = {"code": "Ok", "distances": [[0, 900], [800, 0]], "durations": [[0, 90], [60, 0]], "sources": points}
    instance = routebound.read(stops, distances=file(json.dumps(reply), "reply"), durations=reply)
    assert (instance.distances[0, 1], instance.durations[1, 0]) == (800, 1.5)
    assert routebound.read(stops, distances=reply | {"distances": [[0, None], [1, 0]]}).distances[1, 0] == float("inf")
    for change, message in (
        ({"sources": points[::-1]}, "in the table's order"),
        ({"distances": [[0, 1]]}, "sources are not its destinations"),
        ({"code": "TooBig"}, "OSRM replied 'TooBig'"),
    ):
        with pytest.raises(InputError, match=message):
            routebound.read(stops, distances=reply | change)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ignore": ["close"]}, "the nearest is 'closes'"),
        ({"ignore": ["x"], "columns": {"demand": "x"}}, "both name 'x'"),
        ({"units": {"service": "s"}}, "no column for the service"),
        ({"units": {"durations": "s"}}, "no table of durations"),
        ({"units": {"window": "s"}}, "are times of day"),
        ({"units": {"window": "kg"}}, "not on offer"),
    ],
)
def test_an_option_that_cannot_be_honoured_is_refused(file, options, message):
    with pytest.raises(InputError, match=message):
        routebound.read(file(table("closes", "09:00", "09:00")), **options)


def test_every_run_says_how_the_table_was_read(file, tmp_path):
    stops, plan = file(table("Crates,<b>", "0,", "3,")), file("Route #1: 1\n", "plan.sol")
    page, copy = tmp_path / "a.html", tmp_path / "a.json"
    for command in (
        ["solve", stops, "-q"],
        ["check", stops, plan],
        ["gap", stops, plan, "-q"],
        ["export", stops, "-q", "--out", tmp_path / "a.lp"],
    ):
        assert "'Crates' as demand" in run(*command)
        reading = json.loads(run(*command, "--json"))["reading"]
        assert (reading["depot"], reading["tables"][0]["columns_left_out"]) == (
            "'Depot' on line 2, by its name",
            ["<b>"],
        )
    assert "Read as" in run("report", stops, plan, "--out", page)
    assert "&#39;&lt;b&gt;&#39;</td>" in page.read_text("utf-8")
    assert "Read as" in run("convert", stops, "--out", copy)
    assert routebound.read(copy).digest == routebound.read(stops).digest
    assert "reading" not in routebound.check(copy, plan).to_dict()


def test_parts_of_a_day_are_not_read_as_minutes(file):
    stops = file("name,x,y,opens,closes\nDepot,0,0,0.33,0.75\nMill,10,0,0.35,0.4\nDairy,12,3,0.375,0.42\n", "stops.csv")
    with pytest.raises(routebound.InputError, match="parts of a day"):
        routebound.read(stops, speed=30)
    assert routebound.read(stops, speed=30, units={"window": "min"}).nodes[1].window == (0.35, 0.4)
