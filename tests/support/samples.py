"""A small clean file in each format."""

import csv
import datetime
import io
import json
import re

import networkx as nx
import openpyxl

SOLOMON = """TINY

VEHICLE
NUMBER     CAPACITY
  3         20

CUSTOMER
CUST NO.   XCOORD.   YCOORD.    DEMAND   READY TIME   DUE DATE   SERVICE TIME

    0      0      0      0      0    100      0
    1      2      2     10      5     50     10
    2      0      4.5    7      0     60     10
"""
VRPLIB = """NAME : tiny
TYPE : CVRP
DIMENSION : 3
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : 20
NODE_COORD_SECTION
1 0 0
2 2 2
3 0 4.5
DEMAND_SECTION
1 0
2 10
3 7
DEPOT_SECTION
1
-1
EOF
"""
TSPTW = "3\n0 4 5.5\n4 0 3\n5.5 3 0\n0 100\n2 50\n0 60\n"
IORI = """Instance: tiny
Class: 2
   2 --- number of customers (no depot)
   2 --- number of vehicles
   2 --- number of items
Capacity - height - width of vehicles
  90   40   20
Node - x - y - demand
   0   30.0   40.0    0.0
   1   37.5   52.0    7.0
   2   49.0   49.0   30.0
Node - number of items - h - w for each item
   0   0
   1   1   28   4
   2   1   12   9
"""
STOPS = """name,x,y,demand,service,opens,closes
Depot,0,0,0,0,08:00,18:00
Bäckerei Müller,1.5,2.25,10,5,08:30,12:00
Café,3,4.5,1200,7.5,09:00,13:00
"""


def workbook(**sheets):
    """From CSV texts, with numbers and times as a spreadsheet keeps them."""

    def typed(cell):
        if re.fullmatch(r"-?[\d.]+", cell):
            return float(cell)
        return datetime.time.fromisoformat(cell) if re.fullmatch(r"\d\d:\d\d", cell) else cell or None

    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        for row in csv.reader(text.splitlines()):
            sheet.append(list(map(typed, row)))
    book.save(saved)
    return saved.getvalue()


def town(size=5):
    """A grid of 200 m, with a main road around it."""
    graph = nx.MultiDiGraph(crs="EPSG:32632")
    for a, b in nx.grid_2d_graph(size, size).to_directed().edges:
        graph.add_node(f"{a[0]}-{a[1]}", x=465000.0 + 200 * a[0], y=5240000.0 + 200 * a[1])
        is_main = any(a[axis] == b[axis] in (0, size - 1) for axis in (0, 1))
        kind = {"highway": "primary", "speed_kph": 50.0} if is_main else {"highway": "residential", "speed_kph": 30.0}
        graph.add_edge(f"{a[0]}-{a[1]}", f"{b[0]}-{b[1]}", length=200.0, **kind)
    return graph


def dabia(**changes):
    """Two customers, and the depot again as the last node. The second zone is slow."""
    places = [0, 10, 30, 0]
    data = {
        "instance_name": "tiny",
        "capacity": 9,
        "vehicle_count": 2,
        "start_depot": 0,
        "end_depot": 3,
        "horizon": [0, 400],
        "speed_zones": [[0, 50], [50, 150], [150, 400]],
        "cluster_speeds": [[1, 0.5, 1], [2, 1, 2]],
        "demands": [0, 3, 4, 0],
        "service_times": [0, 5, 5, 0],
        "time_windows": [[0, 400], [20, 200], [90, 260], [0, 400]],
        "digraph": {"arcs": [[0, 1, 1, 0], [0, 0, 1, 1], [0, 1, 0, 1], [0, 0, 0, 0]]},
        "distances": [[abs(a - b) for b in places] for a in places],
        "clusters": [[int(a == 2) for _ in places] for a in range(4)],
    }
    return json.dumps(data | changes)
