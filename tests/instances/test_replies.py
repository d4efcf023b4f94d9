"""The matrix that openrouteservice replies with."""

import json

import pytest

import routebound
from routebound import InputError

STOPS = "name,demand\nDepot,0\nMill,4\nDairy,3\n"
DISTANCES = [[0, 16, 26], [17, 0, 10], [26, 11, 0]]
DURATIONS = [[0, 1200, 1800], [1260, 0, 600], [1800, 660, 0]]


def reply(**query):
    return {"distances": DISTANCES, "durations": DURATIONS, "metadata": {"service": "matrix", "query": query}}


@pytest.mark.parametrize("query", [{}, {"units": "km"}, {"sources": ["all"], "destinations": ["0", "1", "2"]}])
def test_a_reply_serves_for_both_matrices(file, query):
    for given in (reply(**query), file(json.dumps(reply(**query)), "reply.json")):
        data = routebound.read(file(STOPS), distances=given, durations=given).to_dict()
        assert data["distances"] == DISTANCES
        assert data["durations"] == [[0, 20, 30], [21, 0, 10], [30, 11, 0]]


@pytest.mark.parametrize(("query", "limit"), [({}, 50_000), ({"units": "km"}, 50), ({"units": "mi"}, 31.0686)])
def test_a_limit_is_converted_to_the_unit_of_the_reply(file, query, limit):
    fleet = file("type,capacity,max distance (km)\nVan,10,50\n", "fleet.csv")
    instance = routebound.read(file(STOPS), distances=reply(**query), fleet=fleet)
    assert instance.fleet.kinds[0].max_distance == pytest.approx(limit, abs=1e-3)


def test_null_is_no_road(file):
    given = reply() | {"distances": [[0, None, 26], [17, 0, 10], [26, 11, 0]]}
    assert routebound.read(file(STOPS), distances=given).to_dict()["distances"][0] == [0, None, 26]


@pytest.mark.parametrize(
    ("given", "options", "cause"),
    [
        (reply(sources=[0, 1, 2], destinations=[3, 4, 5]), {}, "sources are not its destinations"),
        (reply(sources=[2, 1, 0]), {}, "sources are not its destinations"),
        (reply(units="furlong"), {}, "units are 'furlong'"),
        (reply(), {"durations": reply(), "units": {"durations": "min"}}, "those of this reply are in s"),
        ({"durations": DURATIONS, "metadata": {}}, {}, "has no distances; ask openrouteservice"),
        ({"error": {"code": 6004, "message": "Too many routes"}}, {}, "Too many routes"),
    ],
)
def test_refusals(file, given, options, cause):
    with pytest.raises(InputError, match=cause):
        routebound.read(file(STOPS), distances=given, **options)
