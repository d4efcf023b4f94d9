"""The list of stops and the page carry each stop's details and each route's distance."""

import csv
from dataclasses import replace

import pytest
from pages import NAMES, Page

import routebound
from routebound.instances.formats.stop_lists import format_stop_list

CLASHING = "stop", "Load", "order", "Order (web)", "driver", "class", "Departure", "type", "trip", "edge", "Name", "id"
CLASHING += "action", "distance", "route", "Sequence", "details: stop", "Window", "", "load kg"


def described(instance, details):
    """`details` gives those of each node, by its number."""
    nodes = (replace(node, details=tuple(details(number).items())) for number, node in enumerate(instance.nodes))
    return replace(instance, nodes=tuple(nodes))


def listed(instance, plan, file):
    """The list's rows, and the verdict on reading it back."""
    path = file(format_stop_list(instance, routebound.check(instance, plan).routes), "plan.csv")
    with path.open(encoding="utf-8", newline="") as lines:
        return list(csv.DictReader(lines)), routebound.check(instance, path)


@pytest.fixture(scope="module")
def town():
    nodes = [
        ("name", "x", "y", "prize"),
        ("Depot", 0, 0, ""),
        ("Mill", 3, 4, ""),
        ("Dairy", 0, 6, ""),
        ("Inn", 9, 9, 1),
    ]
    details = {1: {"Address": "1 Quay St; rear", "Phone": "0161 496"}, 3: {"Address": "Moor Rd\nRoute 9: closed"}}
    return described(routebound.read(nodes), lambda node: details.get(node, {}))


def test_the_list_has_the_details_and_ends_each_route_with_its_distance(town, file):
    rows, verdict = listed(town, [[1], [2]], file)
    assert [row["distance"] for row in rows] == ["", "", "10", "", "", "12", ""]
    assert [(row["name"], row["Address"], row["Phone"]) for row in rows if row["Address"]] == [
        ("Mill", "1 Quay St; rear", "0161 496"),
        ("Inn", "Moor Rd\nRoute 9: closed", ""),
    ]
    assert (verdict.objective, verdict.notes) == (23, town.notes)


def test_the_page_has_them_too(town, tmp_path):
    routebound.report(town, [[1], [2]], tmp_path / "plan.html")
    text = Page(tmp_path / "plan.html").text
    for part in ("Distance 22", "distance 10", "distance 12", "Address Phone", "1 Quay St; rear 0161 496", "Moor Rd"):
        assert part in text


@pytest.mark.parametrize("problem", ["vrptw", "tdvrpm", "lfvrptw"])
def test_a_header_that_clashes_is_kept_and_changes_no_plan(problem, file, tmp_path):
    plain = routebound.generate(problem, customers=3)
    instance = described(plain, lambda node: {header: f"[{9 - node}-{k}]" for k, header in enumerate(CLASHING)})
    rows, verdict = listed(instance, [[2, 1], [3]], file)
    assert verdict == listed(plain, [[2, 1], [3]], file)[1]
    expected = [f"[7-{k}]" for k in range(len(CLASHING))]
    assert list(rows[1].values())[-len(CLASHING) :] == expected
    assert (rows[1]["stop"], rows[1]["details: order"]) == ("1", "[7-2]")
    routebound.report(instance, [[2, 1], [3]], tmp_path / "plan.html")
    assert " ".join(expected) in Page(tmp_path / "plan.html").text


def test_details_and_their_headers_stay_text(town, file, tmp_path):
    instance = described(town, lambda _: dict(zip(NAMES, NAMES, strict=True)))
    rows, verdict = listed(instance, [[1, 2]], file)
    assert rows[1]["'=1+1"] == "'=1+1" and not any(
        cell.startswith(("=", "@")) for cell in (*rows[1], *rows[1].values())
    )
    assert verdict.valid and verdict.notes == town.notes
    routebound.report(instance, [[1, 2]], tmp_path / "plan.html")
    page = Page(tmp_path / "plan.html")
    assert page.stands_alone and "img" not in page.tags and NAMES[0] in page.text
