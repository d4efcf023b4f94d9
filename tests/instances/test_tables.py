import datetime
import io

import openpyxl
import pandas as pd
import pytest
from samples import STOPS, workbook

import routebound
from routebound import InputError

pytestmark = pytest.mark.usefixtures("messages_with_flags")

NAMES = "name,demand\nA,1\nDepot,0\nB,2\n"
TIMED = "name,x,y,opens,closes\nDepot,0,0,{}\nA,1,1,{}\n"
FARMS = "name,x,y\nDepot,0,0\nA,3,4\n"
DISTANCES = [[0, 4, 6], [1, 0, 2], [3, 5, 0]]  # Depot, A, B


def test_a_table_of_stops(file):
    instance = routebound.read(file(STOPS), capacity=1500, vehicles=2, speed=30, vehicle_cost=10)
    bakery = instance.nodes[1]
    assert (bakery.name, bakery.x, bakery.y, bakery.demand) == ("Bäckerei Müller", 1.5, 2.25, 10)
    assert (bakery.service, bakery.window, instance.notes) == (5, (510, 720), ())
    assert (instance.fleet.capacity, instance.fleet.vehicles, instance.vehicle_cost) == (1500, 2, 10)
    assert instance.durations[0, 2] == pytest.approx(2 * (3**2 + 4.5**2) ** 0.5)


def test_degrees_give_kilometres_and_survive_json(file, tmp_path):
    text = "Stadt;Lat;Lng\nZürich;47,3769;8,5417\nBern;46,948;7,4474\n"
    instance = routebound.convert(file(text), tmp_path / "a.json", columns={"name": "stadt"}, speed=80)
    again = routebound.read(tmp_path / "a.json")
    assert instance.distances[0, 1] == pytest.approx(95.5, abs=0.05)
    assert (again.durations[0, 1], again.digest) == (pytest.approx(95.5 * 0.75, abs=0.05), instance.digest)


def test_what_was_assumed_reaches_the_result(file):
    text = "name,x,y,demand,floor,closes\nHome,0,0,,1,\nA,1,1,2,2,09:00\nB,1,2,,3,\n"
    notes = " / ".join(routebound.check(routebound.read(file(text), ignore_rest=True), [["A", "b"]]).notes)
    assert all(
        part in notes for part in ("'Home', is taken as the depot", "'floor'", "line 4", "--speed", "--capacity")
    )


@pytest.mark.parametrize(
    ("text", "options", "first"),
    [
        ("name,x,y,demand\nA,1,1,2\nMain depot,0,0,0\n", {}, "Main depot"),
        ("name,x,y,type\nA,1,1,customer\nB,0,0,Depot\n", {}, "B"),
        ("name,x,y,depot\nA,1,1,no\nB,0,0,yes\n", {}, "B"),
        ("name,x,y\nDepot,1,1\nB,0,0\n", {"depot": "b"}, "B"),
        ("name,x,y,demand\nYard,1,1,0\nHome Depot,0,0,3\nTotal,5,5,3\n", {}, "Yard"),
    ],
)
def test_the_depot(file, text, options, first):
    instance = routebound.read(file(text), **options)
    assert (instance.nodes[0].name, len(instance.nodes)) == (first, text.count("\n") - 1)


@pytest.mark.parametrize(
    "matrix",
    [
        "0,1,2\n4,0,6\n5,3,0\n",
        "Kilometres\n0 1 2\n4 0 6\n5 3 0\n",
        ",B,depot,A\nA,2,1,0\nB,0,3,5\nDepot,6,-,4\n",
        "A,Depot,B\nA,0,1,2\nDepot,4,0,6\nB,5,3,0\n",
        "A,Depot,B\n0,1,2\n4,0,6\n5,3,0\n",
        ",0,1,2\n0,0,1,2\n1,4,0,6\n2,5,3,0\n",
        "1,2,3\n0,1,2\n4,0,6\n5,3,0\n",
        "from/to;A;Depot;C;B\nA;0;1,0;9;2\nDepot;4;0;9;6\nC;9;9;0;9\nB;5;3;9;0\n",
        "From,To,km\nA,Depot,1\nA,B,2\nDepot,A,4\nDepot,B,6\nB,A,5\nB,Depot,3\n",
    ],
)
def test_matrices(file, matrix):
    assert routebound.read(file(NAMES), distances=file(matrix, "m.csv")).distances.tolist() == DISTANCES


def test_a_triangle_is_mirrored_and_durations_have_units(file):
    triangle, seconds = file("0\n1,0\n2,3,0\n", "m.csv"), file("[s],A,Depot,B\nA,,60,90\nDepot,,,0:02\nB,,,\n", "t.csv")
    instance = routebound.read(file(NAMES), distances=triangle, durations=seconds)
    assert instance.distances.tolist() == [[0, 1, 3], [1, 0, 2], [3, 2, 0]]
    assert instance.durations.tolist() == [[0, 1, 2], [1, 0, 1.5], [2, 1.5, 0]]


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ("0,1,2\n4,0\n5,3,0\n", "line 2, column 3 .from 'Depot' to 'B'.: the row is too short"),
        ("0,1,2\n4,0,6,7\n5,3,0\n", "line 2: the row is too long"),
        (",A,Depot,B\nA,0,1,2\nDepot,4,0,6,5\nB,5,3,0\n", "line 3: the row is too long"),
        ("0,1,2\n4,0,6\n", "2 rows of numbers for 3 stops"),
        ("0,1,2\n4,0,-6\n5,3,0\n", "line 2, column 3 .*: should be at least 0"),
        ("0,NaN,2\n4,0,6\n5,3,0\n", "line 1, column 2 .*: the cell holds 'NaN'"),
        (",A,Depot,C\nA,0,1,2\nDepot,4,0,6\nC,5,3,0\n", "line 1: the header has no column for 'B'"),
        (",A,Depot,B\nA,0,1,2\nDepot,4,0,6\n", "there is no row for 'B'"),
        ("X,Y,Z\n0,1,2\n4,0,6\n5,3,0\n", "line 1: the header does not have the names"),
        ("from,to,distance\nA,B,1\nB,A,2\nA,Depot,1\nB,Depot,1\n", "no row leads from 'Depot' to 'A'"),
    ],
)
def test_bad_matrices(file, matrix, message):
    with pytest.raises(InputError, match=rf"^\S+m.csv: .*{message}"):
        routebound.read(file(NAMES), distances=file(matrix, "m.csv"))


def test_items_make_a_floor_loading_problem(file):
    items = file("Customer;Length;Width;Qty;Weight\na;30;12,5;1;4\nB;10;20;2;3\nB;5;5;1;1\n", "items.csv")
    instance = routebound.read(
        file("name,x,y\nDepot,0,0\nA,3,4\nB,6,8\n"), items=items, floor="40x20", vehicles=3, speed=30
    )
    assert (instance.problem, instance.demand.tolist()) == ("2l-tdvrp", [0, 4, 4])
    assert instance.items == ((), ((30, 12.5),), ((10, 20), (10, 20), (5, 5)))
    result = routebound.solve(instance)
    assert (result.status, result.vehicles, result.objective) == ("optimal", 2, pytest.approx(2 * 30))


def test_one_workbook_holds_the_papers_pallet_case(file):
    data = routebound.read("example:pallets").to_dict()
    lines = (
        f"{k},{p},{','.join(map(str, line.values()))}"
        for k, n in enumerate(data["nodes"])
        for p, line in n.get("orders", {}).items()
    )
    sheets = {
        "Stops": [
            "id,service,from,to",
            *(f"{k},{n.get('service', '')},{n['window'][0]},{n['window'][1]}" for k, n in enumerate(data["nodes"])),
        ],
        "Order lines": ["customer,product,count,weight,volume", *lines],
        "Pallets": [
            "product,length,width,weight,volume,frozen",
            *(",".join(map(str, (p, *v.values()))) for p, v in data["pallets"].items()),
        ],
        **{key.title(): [",".join(map(str, row)) for row in data[key]] for key in ("distances", "durations")},
    }
    settings = {"costs": data["costs"]} | {f"fleet.{key}": value for key, value in data["fleet"].items()}
    read = routebound.read(
        file(workbook(**{k: "\n".join(rows) for k, rows in sheets.items()})), settings=settings
    ).to_dict()
    assert [node.pop("name") for node in read["nodes"]] == list("012345")
    assert read == data | {"name": "input"}


def test_the_other_problems(file):
    soft = routebound.read(file(STOPS), problem="td-bo-vrptw", speed=30)
    assert (soft.clock, soft.nodes[1].window, soft.speeds, soft.show_time(30)) == (480, (30, 240), (0.5,), "08:30")
    tour = routebound.read(file(STOPS), problem="tsptw", settings={"costs.time": 1})
    assert (tour.cost_per_time, tour.demand.sum(), "'demand'" in tour.notes[0]) == (1, 0, True)
    text = "name,x,y,demand,parking\nDepot,0,0,,\nA,1,1,5,yes\nB,2,2,5,\n"
    bikes = routebound.read(file(text), problem="lfvrptw", capacity=8, speed=18, settings={"fleet.large.speed": 1})
    assert (bikes.parking, bikes.small[:2], bikes.large.speed) == ((False, True, False), (8, 0.3), 1)


def test_a_workbooks_own_kinds_of_cell(file):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in (
        ["name", "x", "y", "closes"],
        [7, 0, 0, datetime.timedelta(hours=26)],
        ["=1+1", 1, 1, datetime.time(9, 5)],
    ):
        book.active.append(row)
    book.save(saved)
    assert [(node.name, node.window[1]) for node in routebound.read(file(saved.getvalue())).nodes] == [
        ("7", 1560),
        ("=1+1", 545),
    ]
    book.active["B3"] = "=B2+1"
    book.save(saved := io.BytesIO())
    with pytest.raises(InputError, match=r"row 3, column 'x': the formula '=B2\+1' has no saved value"):
        routebound.read(file(saved.getvalue()))


def test_one_of_several_sheets_is_chosen_by_name(file):
    path = file(workbook(Monday=STOPS, Tuesday=STOPS.replace("1200", "7")), "week.xlsx")
    with pytest.raises(InputError, match=r"choose one, as in \S+week.xlsx#Monday"):
        routebound.read(path)
    assert routebound.read(f"{path}#tuesday").demand.tolist() == [0, 10, 7]


def test_the_decimal_mark_can_be_named(file):
    path = file("name;x;y;demand\nDepot;0;0;0\nA;1;1;1.200\n")
    assert [routebound.read(path, decimal=mark).demand[1] for mark in ("point", "comma")] == [1.2, 1200]


BAD_TABLES = [
    ("name;x;y;demand\nDepot;0;0;0\nA;1;1;1.200\n", {}, "line 3, column 'demand': '1.200' may mean 1.2 or 1200"),
    ("name;lat;lon;demand\nDepot;47.31;8.52;0\nA;47.32;8.53;1.200\n", {}, "'1.200' may mean"),
    (STOPS.replace("1.5,", "1,5,"), {}, "line 3: 8 cells under a header of 7"),
    (STOPS.replace("Café", '"Café'), {}, "line 4: a cell that opens with a quote does not end with one"),
    (STOPS[:-17], {}, "line 4: the file ends too early"),
    (STOPS.replace(",10,", ",-10,"), {}, "line 3: demand: should be greater than or equal to 0"),
    (STOPS.replace(",10,", ",NaN,"), {}, "line 3, column 'demand': expected a finite number"),
    (STOPS.replace("2.25", ""), {}, "line 3, column 'y': the cell is empty"),
    (
        STOPS.replace("12:00", "07:00"),
        {},
        "line 3, column 'closes': the window closes at 07:00, before it opens at 08:30",
    ),
    (STOPS.replace("12:00", "720"), {}, "line 3, column 'closes': expected a time of day"),
    (STOPS.replace("12:00", "12:75"), {}, "found '12:75'"),
    (STOPS.replace(":", "."), {}, "'08.00' may be a time of day or a number"),
    (STOPS.replace(":", ""), {}, "'0800' may be a time of day or a number"),
    (STOPS.replace(",5,", ",10:00,"), {}, "'10:00' may be hours or minutes"),
    (STOPS.replace("demand", "demnad"), {}, "give --column 'demand=demnad'"),
    (STOPS.replace("closes", "spätestens"), {}, "give --column 'closes=spätestens'"),
    (STOPS.replace("demand", "Kisten"), {"capacity": 9, "ignore_rest": True}, "no stop has a demand"),
    (STOPS.replace("demand,service", "weight,volume"), {}, "'weight' and 'volume' could each be the demand"),
    (STOPS, {"columns": {"demand": "Crates"}}, "no column is called 'Crates'"),
    (STOPS.replace("Depot,0,0,0", "Yard,0,0,1"), {}, "no stop is called Depot"),
    (STOPS.replace("Café", "depot"), {}, "line 2 and line 4 could both be the depot"),
    ("name,x,y\nYard,0,0\nHome Depot,1,1\n", {}, "could both be the depot"),
    ("A,1,1\nname,x,y\nDepot,0,0\n", {}, "line 1: this row of data stands above the header"),
    ("name,lat,lon\nDepot,139.7,35.7\n", {}, "line 2: y: a latitude is from -90 to 90"),
    (NAMES, {}, "the header has no x and y"),
    (STOPS, {"problem": "tdvrpm"}, "`routebound streets` makes it"),
    (STOPS, {"problem": "mo-vrlptw"}, "needs a table of pallets"),
    (STOPS, {"items": [{"customer": "Café", "length": 1, "width": 1}]}, "2l-tdvrp, which has no windows"),
    (TIMED.format("21:00,30:00", "01:00,03:00"), {}, "line 3: the window closes before the depot opens; write"),
    (TIMED.format("21:00,30:00", "01:00,"), {}, "line 3: the window opens before the depot opens"),
    (
        TIMED.format("2026-03-02 08:00,", ",2026-03-03 00:00"),
        {},
        "line 3, column 'closes': this is a date with no time",
    ),
    (TIMED.format(",", "2026-03-02 08:00-12:00,"), {}, "expected a time of day"),
    ("name,x,y,Lunch break,\n,,,From,To\nDepot,0,0,12:00,13:00\n", {}, "'Lunch break From'"),
    ("name,x (m),y (km)\nDepot,0,0\n", {}, "the two coordinates are in different units"),
    (TIMED.format(",", ",2026-03-02 00:00"), {}, "this is a date with no time of day"),
    (TIMED.format(",", "2026-03-02,2026-03-03"), {}, "column 'opens': this is a date with no time of day"),
    (TIMED.format(",", ",9999-12-31T23:00-05:00"), {}, "is no real date"),
    ("name,x,y,apart\nDepot,0,0,\nA,1,1,?\nB,2,2,?\n", {}, "? may be a group or none"),
    ("name,x,y,due date\nDepot,0,0,\nA,1,1,2026-03-02\n", {}, "Add a time of day to each date"),
    (TIMED.format("2026-03-02 21:00,2026-03-03 06:00", "01:00,03:00"), {}, "'01:00' needs its date"),
    (TIMED.format("2026-03-02T06:00Z,", "2026-03-02T08:00,"), {}, "is in no stated time zone"),
    ("name,x,y,ouvre,ferme\nDepot,0,0,6h,18h30\n", {}, "give --column 'closes=ferme' to"),
    ("name,x,y,plage\nDepot,0,0,8h-12h\n", {}, "give --column 'window=plage' to"),
    ("name,x,y,opens,,note\nDepot,0,0,06:00,18:00,\n", {}, "give --column 'closes=column 5' to"),
    ("name,x (m),y (m),closes\nDepot,0,0,18:00\n", {"speed": 30}, "for 30 km/h, give 30000"),
    ("name,x,y,service\nA,1,1,10\nYard,0,0,0\n", {}, "this first one has a service; give --depot"),
    ("name,x,y,qty\nYard,0,0,0\nWarehouse,1,1,3\n", {}, "line 3, column 'qty': this stop is taken as the depot"),
    ("no,x,y,ready,time,due,date\n0,1,1,0,9\n", {}, "the header 'ready time' is split over two columns"),
    ("name,x,y\n" + "A,1,1\n" * 5002, {}, "5,001 customers; the limit is 5,000"),
]


@pytest.mark.parametrize(("text", "options", "message"), BAD_TABLES, ids=[message for *_, message in BAD_TABLES])
def test_a_doubtful_table_is_refused(file, text, options, message):
    with pytest.raises(InputError) as error:
        routebound.read(path := file(text), **options)
    assert str(error.value).startswith(f"{path}: ")
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("Cafe,1,1,1", "items.csv: line 2, column 'customer': no stop is called 'Cafe'; the nearest is 'Café'"),
        ("Café,1,1,1e9", "items.csv: line 2: 1,000,000,000 items for one customer; the limit is 500"),
        ("Café,0,1,1", "items.csv, line 2: length: should be greater than"),
    ],
)
def test_a_fault_in_a_second_table_names_that_table(file, row, message):
    items = file(f"customer,length,width,count\n{row}\n", "items.csv")
    with pytest.raises(InputError, match=message):
        routebound.read(file(STOPS), problem="2l-tdvrp", items=items, floor=(40, 20), vehicles=1)


def test_a_long_sheet_of_stops_is_refused_from_its_beginning_and_a_long_one_of_items_is_read(file):
    with pytest.raises(InputError, match="sheet 'Stops', row 5003: too many customers; the limit is 5,000"):
        routebound.read(file(workbook(Stops="name,x,y\n" + "A,1,1\n" * 11_000)))
    stops = "name,x,y\nDepot,0,0\n" + "".join(f"c{k},1,1\n" for k in range(30))
    items = "customer,length,width,weight\n" + "".join(f"c{k % 30},1,1,1\n" for k in range(10_020))
    instance = routebound.read(file(workbook(Stops=stops, Items=items)), floor=(20, 20), vehicles=30)
    assert sum(node.demand for node in instance.nodes) == 10_020


@pytest.mark.parametrize(
    ("text", "window"),
    [
        (TIMED.format(",", "23:00,00:00"), (1380, 1440)),
        (TIMED.format("31.03.2026 21:00,", "31.03.2026 22:00,01.04.2026 02:00"), (1320, 1560)),
        (TIMED.format("3/2/2026 9:00 PM,", "3/2/2026 22:00,3/3/2026 2:00"), (1320, 1560)),
        (TIMED.format("2/3/26 21:00,", "2/3/26 22:00,3/3/26 2:00"), (1320, 1560)),
        (TIMED.format(",", "2026-03-02T08:00:00+01:00,2026-03-02T09:00:00+01:00"), (480, 540)),
        ("name,x,y,opens (hhmm),closes\nDepot,0,0,,\nA,1,1,0830,1200\n", (510, 720)),
        ("name,x,y,window\nDepot,0,0,\nA,1,1,1:00-3:00 PM\n", (780, 900)),
        ("name,x,y,window\nDepot,0,0,\nA,1,1,11-1 pm\n", (660, 780)),
        ("name,x,y,opens (24h),closes (24h)\nDepot,0,0,,\nA,1,1,0830,1200\n", (510, 720)),
        ("name,x,y,Opening hours\nDepot,0,0,\nA,1,1,07:00-17:00\n", (420, 1020)),
        (
            "name,x,y,window\nDepot,0,0,2026-03-02 08:00 - 2026-03-03 20:00\nA,1,1,2026-03-03 01:00-02:00\n",
            (1500, 1560),
        ),
        ("Name,Place,,Demand,Time window (h),\n,Lat,Lon,kg,From,To\nDepot,0,0,0,,\nA,1,1,3,8,9\n", (480, 540)),
        (",Depot,Zurich,,,\n,name,x,y,from,to\n,Depot,0,0,,\n,A,1,1,08:00,09:00\n", (480, 540)),
        ("Client;x;y;Ouverture;Fermeture\nA;1;1;8h;12h30\nEntrepôt;0;0;;\n", (480, 750)),
        ("name,x,y,Time window,\n,,,From,To\nDepot,0,0,,\nA,1,1,08:00,09:00\n", (480, 540)),
    ],
)
def test_windows_as_people_write_them(file, text, window):
    assert routebound.read(file(text)).nodes[1].window == window


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (TIMED.format("7,18", "8,12"), "if they are hours"),
        (TIMED.format(",", "830,1200"), "if 830 means 08:30"),
        (TIMED.format(",", "22:00,23:30") + "B,2,2,00:30,03:00\n", "in a night shift"),
        ("name,x,y,closes\nDepot,0,0,\nA,3000,2000,12:00\n", "with metres 30 km/h is 30000"),
        ("name,X,Y\nDepot,8.48,47.39\nA,8.53,47.35\n", "give --column 'lon=X' --column 'lat=Y'"),
        ("name,lat,lon\nDepot,47.39,8.48\nA,8.53,47.35\nB,47.3,8.5\n", "the stop on line 3 is 5,"),
    ],
)
def test_what_looks_like_a_slip_is_noted(file, text, note):
    assert note in " ".join(routebound.read(file(text), speed=30).notes)


def test_loading_at_the_depot_delays_the_departure(file):
    instance = routebound.read(file("name,x,y,service,opens\nDepot,0,0,30,07:00\nA,1,1,5,\n"))
    assert (instance.nodes[0].window[0], "service of 30 minutes" in instance.notes[0]) == (450, True)


def test_merged_cells_count_in_each_row_and_hidden_rows_are_noted(file):
    text = TIMED.format(",", "08:00,09:00") + "B,2,2,,\nC,3,3,,\n"
    book = openpyxl.load_workbook(io.BytesIO(workbook(Stops=text)))
    for cells in ("D3:D4", "E3:E4", "A5:A6"):
        book.active.merge_cells(cells)
    book.active.row_dimensions[5].hidden = True
    book.save(saved := io.BytesIO())
    instance = routebound.read(file(saved.getvalue()), speed=30)
    assert [node.window[1] for node in instance.nodes[1:]] == [540, 540, float("inf")]
    assert ("hidden rows are read too" in instance.notes[0], "merged cell" in instance.notes[1]) == (True, True)


@pytest.mark.parametrize(
    ("merged", "message"),
    [(["D3:D4"], "could count once, or in each of its rows"), (["A3:A4", "B3:B4", "C3:C4"], "give each stop one row")],
)
def test_merged_amounts_and_stops_are_refused(file, merged, message):
    book = openpyxl.load_workbook(io.BytesIO(workbook(Stops="name,x,y,demand\nDepot,0,0,0\nA,1,1,5\nB,2,2,5\n")))
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(saved := io.BytesIO())
    with pytest.raises(InputError, match=f"row 4.*{message}"):
        routebound.read(file(saved.getvalue()))


@pytest.mark.parametrize(("unit", "cell"), [("mm:ss", "02:30"), ("mm:ss", "00:02:30"), ("Sek.", 150), ("ms", 150_000)])
def test_units_of_service(file, unit, cell):
    assert routebound.read(file(f"name,x,y,service ({unit})\nDepot,0,0,\nA,1,1,{cell}\n")).service[1] == 2.5


def test_data_frames_keep_their_index():
    names = ["Depot", "A", "B"]
    stops = pd.DataFrame({"demand": [None, 1, 2]}, index=names)
    matrix = pd.DataFrame(DISTANCES, index=names, columns=names)
    for given in (matrix, matrix.sort_index(), matrix.sort_index(axis=1), matrix.to_numpy(), pd.DataFrame(DISTANCES)):
        instance = routebound.read(stops, distances=given)
        assert (instance.distances.tolist(), instance.demand.tolist()) == (DISTANCES, [0, 1, 2])
    assert routebound.check(instance, pd.DataFrame({"route": [1, 1], "name": ["B", "A"]})).objective == 6 + 5 + 1
    with pytest.raises(InputError, match="the key 'problem' is missing"):
        routebound.read({"name": names})


def test_a_chosen_sheet_keeps_the_workbooks_matrix(file):
    path = file(workbook(Monday=NAMES, Tuesday=NAMES, Distances=",A,Depot,B\nA,0,1,2\nDepot,4,0,6\nB,5,3,0"), "w.xlsx")
    assert routebound.read(f"{path}#Tuesday").distances.tolist() == DISTANCES


def test_a_triangle_padded_with_zeros_and_a_bare_unit(file):
    padded = file("seconds,Depot,A,B\nDepot,0,0,0\nA,60,0,0\nB,120,180,0\n", "m.csv")
    instance = routebound.read(file(NAMES), durations=padded)
    assert (instance.durations.tolist(), "only zeros" in instance.notes[0]) == ([[0, 1, 2], [1, 0, 3], [2, 3, 0]], True)


def test_the_weights_and_units_of_goods(file):
    def read(header):
        items = file(f"customer,{header}\nA,1,2,3,150\n", "items.csv")
        return routebound.read(file(FARMS), items=items, floor="4,2x2,1", vehicles=1, capacity=500)

    instance = read("Length (m),Width (m),Pallets,Unit weight (kg)")
    assert (instance.demand[1], instance.floor) == (450, (4.2, 2.1))
    with pytest.raises(InputError, match=r"--ignore 'items\.mass'"):
        read("length,width,count,mass")
    with pytest.raises(InputError, match=r"'Length \(m\)' in \S+ states m, and 'Width \(cm\)' in \S+ states cm"):
        read("Length (m),Width (cm),count,weight")


def test_order_lines_of_one_product_add_up_and_share_the_pallets_units(file):
    def read(unit):
        lines = file(f"customer,product,count,volume ({unit})\nA,dry,2,10\nA,Dry,1,5\n", "lines.csv")
        pallets = [{"product": "dry", "length": 1, "width": 1, "weight": 9, "volume (l)": 99}]
        return routebound.read(file(FARMS), items=lines, pallets=pallets, floor=(2, 2))

    assert read("litres").to_dict()["nodes"][1]["orders"]["dry"] == {"count": 3, "weight": 0, "volume": 15}
    with pytest.raises(InputError, match="states m3"):
        read("m³")
