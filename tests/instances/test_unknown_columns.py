"""A column has a role, or is plainly descriptive, or stops the run; and one refusal settles them all."""

import io
import json
import shlex

import networkx as nx
import openpyxl
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from openpyxl.styles import Font
from samples import workbook
from typer.testing import CliRunner

import routebound
from routebound import InputError
from routebound.cli import app

pytestmark = pytest.mark.usefixtures("messages_with_flags")

STOPS = [
    {"name": name, "x": x, "y": y, "demand": demand}
    for name, x, y, demand in (("Depot", 0, 0, 0), ("Mill", 12, 5, 4), ("Dairy", 16, 12, 3), ("Orchard", -9, 12, 5))
]
VANS = [{"type": "van", "count": 2, "capacity": 10}, {"type": "truck", "count": 1, "capacity": 20}]
ITEMS = [{"customer": name, "length": 2, "width": 1} for name in ("Mill", "Dairy", "Orchard")]
PAIRS = [{"from": a["name"], "to": b["name"], "km": 5} for a in STOPS for b in STOPS if a is not b]
LINES = [{"customer": name, "product": "dry", "count": 1, "weight": 2} for name in ("Mill", "Dairy", "Orchard")]
PALLETS = [{"product": name, "length": 1, "width": 1, "weight": 9, "volume": 9} for name in ("dry", "ice")]
# By the prefix that --ignore takes: a table, and how to read an instance with it.
TABLES = {
    "": (STOPS, routebound.read),
    "fleet.": (VANS, lambda table, **options: routebound.read(STOPS, fleet=table, **options)),
    "items.": (
        ITEMS,
        lambda table, **options: routebound.read(STOPS, items=table, floor=(9, 9), vehicles=2, **options),
    ),
    "distances.": (PAIRS, lambda table, **options: routebound.read(STOPS, distances=table, **options)),
    "pallets.": (
        PALLETS,
        lambda table, **options: routebound.read(STOPS, items=LINES, pallets=table, floor=(9, 9), **options),
    ),
}


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def with_column(rows, header, cells):
    return [row | {header: cell} for row, cell in zip(rows, [*cells, *[None] * len(rows)], strict=False)]


def refusal(read, *arguments, **options):
    with pytest.raises(InputError) as error:
        read(*arguments, **options)
    return str(error.value)


def pasted(message):
    """The options at the end of a refusal, as a shell splits them."""
    return shlex.split(message.rpartition("bind the plan, give ")[2].removesuffix("or just --ignore-rest"))


# No header that routebound knows has a q and a z.
HEADERS = st.text("abcdeäé _-'\"$=", max_size=8).map(lambda text: " ".join(f"qz{text}".split()))
RULES = [
    st.integers(0, 10**6),
    st.floats(-1e3, 1e3),
    st.dates().map(str),
    st.times().map(lambda time: f"{time:%H:%M}"),
    st.booleans(),
    st.sampled_from(["yes", "no", "x"]),
    st.sampled_from(["fridge", "tail lift", "cancelled", "Zone A", "12 kg", "Mon, Wed, Fri", "08:00-12:00"]),
]
TEXTS = [st.text(max_size=30), st.lists(st.sampled_from(["ring", "at", "the", "Back", "door", "12"])).map(" ".join)]


@settings(max_examples=max(100, settings().max_examples))
@given(prefix=st.sampled_from(list(TABLES)), header=HEADERS, values=st.sampled_from(RULES + TEXTS), data=st.data())
def test_an_unknown_column_is_refused_or_descriptive(prefix, header, values, data):
    rows, read = TABLES[prefix]
    cells = data.draw(st.lists(st.none() | values, min_size=len(rows), max_size=len(rows)))
    filled = [str(cell).strip() for cell in cells if str(cell).strip() not in ("None", "", "-", "\u2013", "\u2014")]
    assume(filled)
    table, plain = with_column(rows, header, cells), read(rows)
    try:
        instance = read(table)
    except InputError as error:
        assert pasted(str(error)) == ["--ignore", prefix + header]
        for options in ({"ignore": [prefix + header]}, {"ignore_rest": True}):
            assert read(table, **options).to_dict() == plain.to_dict()
    else:
        assert any(values is texts for texts in TEXTS)
        assert instance.digest == plain.digest
        details = [node["details"][header] for node in instance.to_dict()["nodes"] if "details" in node]
        assert details == (filled if prefix == "" else [])


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("flag", ["", "x"]),
        ("extra", ["", "", "cancelled"]),
        ("Notes", ["", "Ring twice", "Order cancelled by phone"]),
        ("Notes", ["", "08:00-09:00", "10:00-12:00"]),
        ("Phone", ["", "yes", "no"]),
        ("phone ahead", ["", "yes", "no"]),
        ("needs", ["", "fridge", "tail lift", "crane"]),
        ("needs", ["", "fridge; tail lift; crane", "crane; ramp; two men"]),
        ("access", ["", "no lorries over seven tonnes", "only through the low gate"]),
        ("pickup address", ["", "12 Mill Lane", "3 Long Road"]),
        ("driver name", ["", "Ann Lee", "Bo Chen"]),
        ("status description", ["", "open", "done"]),
        ("state", ["", "open", "done"]),
        ("follows", ["", "Dairy", "Orchard"]),
        ("order", ["", 2, 1, 3]),
        ("region", ["North"] * 4),
        ("type", ["", "urgent", "normal"]),
        ("depot", ["", "East", "West"]),
        ("parking", ["", "yes", "no"]),
    ],
)
def test_what_may_be_a_rule_stops_the_run(header, cells):
    assert pasted(refusal(routebound.read, with_column(STOPS, header, cells))) == ["--ignore", header]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Postcode", ["01067", "01067", "01069", "01069"]),
        ("Contact phone", ["0791234567", "+41 79 123 45 68"]),
        ("E-Mail", ["a@example.org"]),
        ("Order #", ["", "1001", "1002"]),
        ("Address line 2", ["", "Unit 4"]),
        ("Notes for driver", ["", "fragile", "fragile"]),
        ("Special instructions", ["", "Ring"]),
        ("City", ["Leeds"] * 4),
        ("Lieferanschrift", ["", "Hauptstrasse 12, 8001 Zürich", "Seeweg 3, 8002 Zürich"]),
        ("misc", ["", "Ring at the back door", "Leave it with the porter"]),
    ],
)
def test_descriptions_become_details(header, cells):
    instance = routebound.read(with_column(STOPS, header, cells), capacity=10)
    details = [node.get("details", {}).get(header, "") for node in instance.to_dict()["nodes"]]
    assert details == [*cells, *[""] * (4 - len(cells))]
    assert (instance.reading.facts["descriptions"], instance.notes) == (repr(header), ())
    assert not any(node.details for node in routebound.read(with_column(STOPS, header, cells), ignore=[header]).nodes)


def test_many_rows_tell_names_from_labels():
    stops = [{"name": f"s{k}", "x": k, "y": 0} for k in range(30)]
    assert routebound.read(with_column(stops, "Lieferschein", [f"LS-{k}" for k in range(30)])).nodes[3].details
    for cells in ([f"S{k // 2}" for k in range(30)], [f"{k} kg" for k in range(30)], [k * 7 for k in range(30)]):
        assert "'link' has no role" in refusal(routebound.read, with_column(stops, "link", cells))


def test_empty_columns_and_a_row_count_need_no_option(file):
    instance = routebound.read(file(",name,x,y,spare\n0,Depot,0,0,\n1,Mill,3,4,-\n"))
    assert (instance.notes, instance.nodes[1].details) == ((), ())


@pytest.fixture
def book(file):
    sheets = workbook(
        Stops="Name,Address,x,y,Weight (kg),Type,Priority,Driver's $HOME,Phone\nYard,,0,0,,depot,,,\n"
        "Mill,1 Mill Lane,3,4,4,hotel,1,x,555\nDairy,,6,8,3,cafe,2,,\nInn,,0,5,2,cafe,1,,556\n",
        Vehicles="Type,Plate,Payload (kg),Axles,Active\nvan,AB 1,10,2,yes\ntruck,AB 2,20,3,yes\n",
        Distances="from,to,km,toll\n"
        + "".join(f"{a},{b},5,1\n" for a in ("Yard", "Mill", "Dairy", "Inn") for b in ("Yard", "Mill", "Dairy", "Inn")),
    )
    opened = openpyxl.load_workbook(io.BytesIO(sheets))
    for cell in (*opened["Stops"][4], *opened["Vehicles"][3]):
        cell.font = Font(strike=True)
    opened.save(saved := io.BytesIO())
    return file(saved.getvalue(), "week.xlsx")


def test_a_workbook_takes_one_refusal(book, tmp_path):
    command = ["convert", book, "--out", out := tmp_path / "a.json"]
    message = refusal(run, *command)
    named = ["'Type'", "'Priority'", "Driver's $HOME", "row 4", "'Axles'", "'Active'", "row 3", "'toll'"]
    assert [word for word, line in zip(named, message.splitlines()[1:-1], strict=True) if word not in line] == []
    assert "'Address', 'Phone'" in run(*command, *pasted(message))
    nodes = json.loads(out.read_text())["nodes"]
    assert [node["name"] for node in nodes] == ["Yard", "Mill", "Dairy", "Inn"]
    assert list(nodes[1]["details"].items()) == [("Address", "1 Mill Lane"), ("Phone", "555")]
    assert "struck through in row 4" in run(*command, "--ignore-rest")
    assert json.loads(out.read_text())["nodes"] == nodes


def test_struck_rows_are_dropped_on_request(book):
    instance = routebound.read(book, ignore_rest=True, struck_rows="drop")
    assert [node.name for node in instance.nodes] == ["Yard", "Mill", "Inn"]
    assert [own.name for own in instance.fleet.types] == ["van"]
    assert "row 4 (struck through)" in str(instance.reading)


@pytest.mark.usefixtures("batches_in_this_process")
def test_a_batch_passes_over_the_rest(book, tmp_path):
    run(
        "bench",
        book,
        "example:windows",
        "--ignore-rest",
        "--no-bound",
        "--method",
        "search",
        "--iterations",
        5,
        "--out",
        tmp_path / "b",
    )
    assert len(list((tmp_path / "b" / "runs").iterdir())) == 2


def test_streets_follow_the_rule():
    graph = nx.MultiDiGraph()
    graph.add_edges_from([("a", "b"), ("b", "a")], length=1000, speed_kph=30)
    stops = [{"name": "Depot", "node": "a"}, {"name": "Mill", "node": "b", "urgent": "yes", "phone": "0123"}]
    fleet = [{"type": "van", "axles": 2}]
    message = refusal(routebound.from_streets, graph, stops, fleet=fleet)
    assert pasted(message) == ["--ignore", "urgent", "--ignore", "fleet.axles"]
    assert routebound.from_streets(graph, stops, fleet=fleet, ignore_rest=True).nodes[1].details == (("phone", "0123"),)


def test_two_columns_for_one_role_need_a_choice(file, tmp_path):
    command = ["convert", file("name,x,y,weight,pallets\nDepot,0,0,,\nA,1,1,90,2\n"), "--out", tmp_path / "a.json"]
    choice = "--column 'demand=pallets' --ignore 'weight'"
    assert choice in refusal(run, *command, "--ignore-rest")
    assert "'pallets' as demand" in run(*command, *shlex.split(choice))


def test_one_table_of_pairs_gives_both_matrices():
    pairs = with_column(PAIRS, "duration", [7] * len(PAIRS))
    assert "give it to --distances and to --durations" in refusal(routebound.read, STOPS, distances=pairs)
    instance = routebound.read(STOPS, distances=pairs, durations=pairs)
    assert (instance.distances[0, 1], instance.durations[0, 1]) == (5, 7)


def test_a_sheet_of_vehicles_with_unknown_columns_is_not_passed_over(file):
    book = file(workbook(Stops="name,x,y\nDepot,0,0\nA,1,1", Vehicles="plate,holds\nAB 1,9"), "a.xlsx")
    assert pasted(refusal(routebound.read, book)) == ["--ignore", "fleet.holds"]


@pytest.mark.parametrize(
    ("demand", "capacity", "clashes"),
    [
        ("pallets", "payload", True),
        ("weight", "max pallets", True),
        ("demand (trays)", "capacity (kg)", True),
        ("kg", "capacity (t)", True),
        ("volume", "capacity (kg)", True),
        ("boxes", "crates", True),
        ("pallets", "payload (pallets)", False),
        ("weight", "max kg", False),
        ("demand", "max kg", False),
        ("pallets", "capacity", False),
        ("demand (trays)", "capacity (trays)", False),
    ],
)
def test_amounts_are_compared_only_in_one_unit(demand, capacity, clashes):
    stops = [{"name": "Depot", "x": 0, "y": 0}, {"name": "A", "x": 1, "y": 1, demand: 3}]
    options = {"fleet": [{"type": "van", capacity: 9}], "ignore_rest": True}
    if clashes:
        message = refusal(routebound.read, stops, **options)
        assert repr(demand) in message and repr(capacity) in message
    else:
        assert routebound.read(stops, **options).vehicle.capacity == 9


def test_costs_are_added_only_in_one_currency():
    fleet = [{"type": "van", "fixed cost (USD)": 9, "€/km": 1}]
    assert "states USD, and '€/km'" in refusal(routebound.read, STOPS, fleet=fleet)
