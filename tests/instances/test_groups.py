"""Groups in files and tables, and what the checker says of them."""

import json

import pytest

import routebound
from routebound import InputError

PLACES = ["Depot,0,0", "Ash,3,4", "Birch,6,8", "Cedar,-3,4", "<b>Elm,0,-5"]


def table(header, *cells):
    rows = (f'{place},"{cell}"' for place, cell in zip(PLACES, cells, strict=True))
    return "\n".join([f"name,x,y,{header}", *rows])


@pytest.fixture
def read(file):
    return lambda *cells, **options: routebound.read(file(table(*cells), "stops.csv"), **options)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (("together", "", "a", "", "A", "-"), {"together": [[1, 3]]}),
        (("Same route", "", "1", "2", "1", "2"), {"together": [[1, 3], [2, 4]]}),
        (("keep apart", "", "food; acid", "food", "acid", "food"), {"apart": [[1, 2, 4], [1, 3]]}),
        (("apart", "no", "yes", "no", "no", "Yes"), {"apart": [[1, 4]]}),
        (("apart from", "", "Birch, cedar", "Ash", "", ""), {"apart": [[1, 2], [1, 3]]}),
        (("together", "", "Ash", "Ash", "", ""), {"together": [[1, 2]]}),
        (("together", "", "", "", "", ""), {}),
    ],
)
def test_columns(read, cells, expected):
    instance = read(*cells)
    assert instance.grouping.to_dict() == expected
    assert instance.reading.tables[0].columns[-1].header == cells[0]


def test_any_header_can_be_given_the_role(read):
    instance = read("chain", "", "a", "a", "b", "", columns={"together": "chain"})
    assert instance.grouping.together == ((1, 2),)
    assert "no other stop has the label 'b' on line 5" in instance.notes[-1]
    assert not read("together", "", "a", "a", "", "", ignore=["together"]).grouping


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (("together", "", "0", "0", "1", "1"), {}, "line 3.*0 may be a group or none"),
        (("together", "", "Y", "N", "Y", "N"), {}, "line 4.*N may be a group or none"),
        (("together", "a", "a", "", "", ""), {}, "line 2.*a depot cannot be in one"),
        (("together with", "", "Depot", "", "", ""), {}, "line 3.*a depot cannot be in one"),
        (("apart", "", "Cedar", "Cedar", "", ""), {}, "line 3.*call the column 'apart from'"),
        (("apart", "", "2", "1", "", ""), {}, "no two stops have the same label"),
        (("apart from", "", "Brich", "", "", ""), {}, "line 3.*the nearest is 'Birch'"),
        (("apart from", "", "Ash", "", "", ""), {}, "line 3.*this stop itself"),
        (("apart", "", "a", "a", "", ""), {"problem": "tsptw"}, "line 1.*tsptw does not take 'apart'"),
    ],
)
def test_columns_that_are_refused(read, cells, options, message):
    with pytest.raises(InputError, match=message):
        read(*cells, **options)


@pytest.mark.parametrize(
    ("lists", "message"),
    [([[1, 9]], "there is no node 9"), ([[1, 2], [0, 1]], "node 0 is a depot"), ([[2, 2]], "in this list already")],
)
def test_lists_that_are_refused(file, lists, message):
    data = routebound.generate("tdvrpm", customers=3).to_dict() | {"apart": lists}
    with pytest.raises(InputError, match=rf"apart\[\d\]\[\d\].*{message}"):
        routebound.read(file(json.dumps(data), "a.json"))


def test_groups_are_stored_checked_and_shown(read, tmp_path):
    routebound.write(read("together", "", "a", "", "", "a"), tmp_path / "a.json")
    instance = routebound.read(tmp_path / "a.json", settings={"apart": [[1, 2]]})
    broken = routebound.check(instance, [[1, 2, 3], [4]])
    assert [(each.kind, each.route) for each in broken.violations] == [("together", 1), ("apart", 1), ("together", 2)]
    result = routebound.solve(instance, iterations=20)
    assert (result.status, result.vehicles) == ("optimal", 2)
    routebound.report(instance, result, tmp_path / "plan.html")
    assert "Ash, &lt;b&gt;Elm" in (tmp_path / "plan.html").read_text()


def test_a_papers_method_refuses_groups(file):
    data = routebound.generate("tdvrpm", customers=3).to_dict() | {"together": [[1, 2]]}
    for options in ({"method": "tabu"}, {"formulation": "paper"}):
        with pytest.raises(InputError, match=r"has no groups \(together\)"):
            routebound.solve(file(json.dumps(data), "a.json"), **options)
