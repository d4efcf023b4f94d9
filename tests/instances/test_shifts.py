"""Windows and shifts stand on one clock: over midnight, with dates, in Unix time and in time zones."""

import math

import networkx as nx
import pytest

import routebound
from routebound import InputError

EIGHT = 1772438400  # 2026-03-02 08:00 UTC


def read(depot, window, *shifts, header="window"):
    stops = [{"name": "Depot", "x": 0, "y": 0, header: depot}, {"name": "A", "x": 3, "y": 4, header: window}]
    fleet = [{"type": f"van {k}", "shift": shift} for k, shift in enumerate(shifts)]
    return routebound.read(stops, fleet=fleet or None, speed=30)


@pytest.mark.parametrize(
    ("depot", "window", "shifts", "expected"),
    [
        ("", "01:00-03:00", ["22:00-06:00"], [(25, 27), (22, 30)]),
        ("", "23:00-01:00", ["10 pm - 6 am"], [(23, 25), (22, 30)]),
        ("", "25:00-27:00", ["22:00-06:00"], [(25, 27), (22, 30)]),
        ("", "-03:00", ["22:00-06:00"], [(0, 27), (22, 30)]),
        ("", "23:00-", ["22:00-06:00"], [(23, math.inf), (22, 30)]),
        ("", "05:00-09:00", ["22:00-06:00"], [(29, 33), (22, 30)]),
        ("00:00-24:00", "01:00-03:00", ["22:00-06:00"], [(25, 27), (22, 30)]),
        ("", "06:00-12:00", ["06:00-14:00", "22:00-06:00"], [(6, 12), (6, 14), (22, 30)]),
        ("", "23:00-01:00", [], [(23, 25)]),
        ("21:00-07:00", "01:00-03:00", [], [(25, 27)]),
        ("21:00-07:00", "01:00-03:00", ["00:30-05:00"], [(25, 27), (24.5, 29)]),
        ("", "2026-03-03 01:00-03:00", ["2026-03-02T22:00 - 2026-03-03T06:00"], [(25, 27), (22, 30)]),
        ("", "2026-03-02 23:00-01:00", ["22:00-06:00"], [(23, 25), (22, 30)]),
        ("", "08:00-09:00", ["02.03.2026 07:00 - 02.03.2026 12:00"], [(8, 9), (7, 12)]),
        ("", f"{EIGHT}-{EIGHT + 3600}", [f"{EIGHT - 36000}-{EIGHT + 7200}"], [(32, 33), (22, 34)]),
        ("", "", [f"{EIGHT}000-{EIGHT + 7200}000"], [(0, math.inf), (8, 10)]),
        ("", "2026-03-02T09:00Z - 2026-03-02T10:00Z", [f"{EIGHT}-{EIGHT + 14400}"], [(9, 10), (8, 12)]),
        (
            "",
            "2026-03-02T13:00:00Z - 2026-03-02T14:00:00Z",
            ["2026-03-02T07:00:00-05:00 - 2026-03-02T12:00:00-05:00"],
            [(8, 9), (7, 12)],
        ),
    ],
)
def test_windows_and_shifts_in_hours(depot, window, shifts, expected):
    instance = read(depot, window, *shifts)
    spans = [instance.nodes[1].window, *(own.shift for own in instance.fleet.types if shifts)]
    assert [(opens / 60, closes / 60) for opens, closes in spans] == expected
    assert routebound.check(instance, [["A"]]).valid


@pytest.mark.parametrize(
    ("depot", "window", "shifts", "message"),
    [
        ("", "", ["9:00-5:00"], "write 5 pm as 17:00"),
        ("05:00-18:00", "22:00-06:00", [], "closes at 06:00, before it opens at 22:00"),
        ("", "05:00-23:00", ["22:00-06:00"], "both before and after midnight"),
        ("", "01:00-03:00", ["22:00-30:00"], "before the shifts begin; .* 25:00-27:00"),
        ("", "2026-03-03 01:00-03:00", ["22:00-06:00"], "need their date"),
        ("22:00-06:00", "2026-03-03 01:00-03:00", [], "need their date"),
        ("", f"{EIGHT}-{EIGHT + 3600}", ["07:00-12:00"], "is in UTC, and .* in no stated time zone"),
        ("07:00-12:00", "2026-03-02T08:00+01:00 - 2026-03-02T09:00+01:00", [], r"is in UTC\+01:00"),
    ],
)
def test_what_could_be_two_times_is_refused(depot, window, shifts, message):
    with pytest.raises(InputError, match=message):
        read(depot, window, *shifts)


def test_a_time_zone_is_never_dropped():
    assert "time of day in CET" in str(read("", "08:00-09:00", header="window (CET)").reading)
    zoned = "2026-03-02T08:00+01:00 - 2026-03-02T09:00+01:00"
    assert "time of day in UTC+01:00" in str(read("", zoned).reading)
    with pytest.raises(InputError, match="is in UTC, and"):
        read("", "08:00-09:00", "07:00-12:00", header="window (UTC)")
    graph = nx.MultiDiGraph()
    graph.add_edges_from([("a", "b"), ("b", "a")], length=1000, speed_kph=30)
    with pytest.raises(InputError, match="in UTC, which does not tell the local hour"):
        routebound.from_streets(graph, [{"node": "a"}, {"node": "b", "closes": "2026-03-02T09:00Z"}])
