"""The public constructors of an instance. They write the JSON format, so one schema validates every source."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, ClassVar, Self

from numpy.typing import ArrayLike

from routebound.instances.values import arrays, graphs
from routebound.instances.values.arrays import Shipments, Windows


class Constructors:
    # Only a higher layer knows the problems. `routebound/problems/reading.py` sets this.
    _from_json: ClassVar[Callable[[Mapping[str, Any]], Any]]

    @classmethod
    def from_arrays(
        cls,
        problem: str = "vrptw",
        *,
        coordinates: ArrayLike | None = None,
        distances: ArrayLike | None = None,
        durations: ArrayLike | None = None,
        demand: ArrayLike | None = None,
        service: ArrayLike | None = None,
        windows: Windows | None = None,
        release: ArrayLike | None = None,
        shipments: Shipments | None = None,
        profiles: Mapping[str, Mapping[str, ArrayLike]] | None = None,
        capacity: float | None = None,
        vehicles: int | None = None,
        fewest_vehicles_first: bool = False,
        names: Sequence[str] | None = None,
        nodes: Mapping[str, Any] | None = None,
        in_degrees: bool = False,
        name: str = "arrays",
        **keys: Any,
    ) -> Self:
        """An instance from arrays, lists or data frames. Each has an entry for every node, and node 0 is the depot.

        coordinates: x and y, or with `in_degrees`, longitude and latitude. Without `distances`, they give those.
        distances, durations: [i, j], with infinity where there is no road.
        demand, service, release: a number for each node, or one number for all customers.
        windows: when service may begin, as (opens, closes). None, or infinity with that side's sign, leaves it open.
        shipments: a row of pickup, delivery and amount for each, or a dictionary with those keys.
        profiles: by name, the `distances` and `durations` of the vehicle types that have that `profile`.
        capacity, vehicles: of a fleet with one type. By default there is no limit.
        nodes: further keys of a node, each with its array, as in `{"prize": [None, 5, 8]}`.
        keys: further keys of the JSON format, such as `rounding`, `costs`, `fleet`, `periods` and `speeds`. In
            `tdvrpm`, `speeds` is by period or [i, j, period], and each finite distance becomes an edge.
        """
        named = {"demand": demand, "service": service, "windows": windows, "release": release, "names": names}
        by_node = arrays.by_argument(named, nodes)
        keys = arrays.with_rules(keys, shipments, profiles, fewest_vehicles_first)
        head = arrays.head(problem, name, capacity, vehicles, in_degrees, keys)
        data = arrays.with_arrays(head, coordinates, by_node, distances, durations)
        with arrays.naming_entries():
            instance: Self = Constructors._from_json(data)
        return instance

    @classmethod
    def from_graph(
        cls,
        graph: Any,
        depot: Hashable = 0,
        *,
        problem: str = "vrptw",
        shipments: Shipments | None = None,
        profiles: Mapping[str, Mapping[str, ArrayLike]] | None = None,
        capacity: float | None = None,
        vehicles: int | None = None,
        fewest_vehicles_first: bool = False,
        ignore: Sequence[str] = (),
        in_degrees: bool = False,
        name: str | None = None,
        **keys: Any,
    ) -> Self:
        """An instance from a networkx graph. Every node but `depot` is a stop, and every edge is a leg.

        Where there is no edge there is no road; `from_streets` finds paths through a network. An undirected edge
        goes both ways. Edges have a `distance`, and may have a `duration`; in `tdvrpm` they have `speeds` by period,
        and may be parallel. Nodes have the keys of a node in the JSON format, and `pos` may stand for x and y.

        The depot becomes node 0, and the others follow in the graph's order, with their labels as names. If the
        labels are the numbers from 0 up, and the depot is 0, they stay the nodes' numbers.

        shipments: as in `from_arrays`, with the graph's labels for the stops.
        ignore: attributes to pass over. Any other unknown one is refused, as are the graph's own but for its name.
        The other arguments are those of `from_arrays`.
        """
        labels = graphs.labels_of(graph, depot)
        keys = arrays.with_rules(keys, shipments, profiles, fewest_vehicles_first, labels)
        head = arrays.head(problem, name or graph.name or "graph", capacity, vehicles, in_degrees, keys)
        data = graphs.with_graph(head, graph, labels, ignore)
        with graphs.naming_labels(labels, data):
            instance: Self = Constructors._from_json(data)
        return instance
