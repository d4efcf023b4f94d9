"""Plans that list the depot in their routes."""

import pytest

import routebound

STOPS = "name,x,y,demand\nYard,0,0,0\nMill,3,4,4\nDairy,6,8,5\nOrchard,-5,12,6\n"
ROUTES = [(1, 2), (3,)]


@pytest.fixture
def farms(file):
    return routebound.read(file(STOPS, "stops.csv"), capacity=10)


@pytest.mark.parametrize(
    "plan",
    [
        "Route #1: 0 1 2 0\nRoute #2: 0 3 0\n",
        "Route #1: 0 1 2 4\nRoute #2: 0 4\nRoute #3: 0 3 4\n",
        "route,node number\n1,0\n1,1\n1,2\n1,0\n2,0\n2,3\n2,0\n",
        "route,node number\n1,0\n1,1\n1,2\n1,4\n2,0\n2,3\n2,4\n",
        "route,name\n1,Yard\n1,Mill\n1,Dairy\n1,Yard\n2,Depot\n2,Orchard\n2,Depot\n3,Yard\n",
        '{"routes": [{"customers": [0, 1, 2, 0], "names": ["Yard", "Mill", "Dairy", "Yard"]}, [0, 3, 0]]}',
        [[0, 1, 2, 0], [0, 3, 0], [0, 0], [0]],
        [[0, 1, 2], [0, 3]],
        [[1, 2, 0], [3, 0]],
        [[4, 1, 2, 4], [4, 3, 4]],
        [["Yard", "Mill", "Dairy", "Yard"], ["depot", "Orchard", "depot"]],
    ],
)
def test_the_depot_may_stand_at_the_ends(farms, file, plan):
    verdict = routebound.check(farms, file(plan) if isinstance(plan, str) else plan)
    assert (verdict.valid, verdict.objective) == (True, 46)
    assert [route.customers for route in verdict.routes] == ROUTES


def test_nodes_counted_from_a_depot_of_one(farms, file):
    verdict = routebound.check(farms, file("Route #1: 1 2 3 1\nRoute #2: 1 4 1\n"))
    assert (verdict.valid, [route.customers for route in verdict.routes]) == (True, ROUTES)
    assert "counts from the depot as 1" in verdict.notes[-1]


@pytest.mark.parametrize(
    ("plan", "kind"),
    [
        ([[0, 1], [2]], "unknown_customer"),  # customers counted from 0
        ([[1, 2], [3, 4]], "unknown_customer"),
        ([[0, 1, 2, 0, 3, 0]], "unknown_customer"),  # one vehicle or two?
        ([[1, 2, 1], [3]], "repeated"),
    ],
)
def test_what_could_mean_something_else_stays_invalid(farms, plan, kind):
    assert routebound.check(farms, plan).violations[0].kind == kind


def test_times_at_the_depot_are_the_departure_and_the_return(farms):
    def check(back):
        return routebound.check(farms, [[1, 2], {"customers": [0, 3, 0], "arrivals": [7, 20, back]}])

    assert (check(33).valid, check(33).routes[1].departure) == (True, 7)
    assert [violation.kind for violation in check(30).violations] == ["timing"]


@pytest.mark.parametrize("tour", [[0, 1, 2, 3, 0], [2, 3, 0, 1], [2, 3, 0, 1, 2]])
def test_a_single_tour_may_begin_anywhere(tour):
    instance = routebound.read([{"x": k, "y": 0} for k in range(4)], problem="tsptw")
    verdict = routebound.check(instance, [tour])
    assert (verdict.valid, verdict.routes[0].customers) == (True, (1, 2, 3))


@pytest.mark.parametrize("example", ["city", "windows", "rush-hour", "floors", "pallets", "bikes"])
def test_in_every_problem(example):
    instance = routebound.read(f"example:{example}")
    plain = [{"customers": [k], "stops": [{"customer": k}], "load": []} for k in instance.customers]
    closed = [
        {"customers": [0, k, 0], "stops": [{"customer": node} for node in (0, k, 0)], "load": []}
        for k in instance.customers
    ]
    assert routebound.check(instance, closed) == routebound.check(instance, plain)
