"""What the nodes of an instance are called, in results and in messages."""

from collections.abc import Sequence
from functools import cached_property

from routebound.instances.core.nodes import Node
from routebound.instances.values.errors import nearest
from routebound.instances.values.names import index_names, look_up_name


class Names:
    def __init__(self, nodes: Sequence[Node]) -> None:
        self._nodes = nodes
        self._has_one_depot = not any(node.depot for node in nodes)
        self.are_given = any(node.name for node in nodes[1:])  # whether any node but the first depot has a name

    def _is_depot(self, node: int) -> bool:
        return node == 0 or self._nodes[node].depot

    def label(self, node: int) -> str:
        """How messages refer to a node, as in `customer 3 (Mill)`."""
        if node == 0 and self._has_one_depot:
            return "the depot"
        numbered = f"depot {node}" if self._is_depot(node) else f"customer {node}"
        name = self._nodes[node].name
        return f"{numbered} ({name})" if name else numbered

    def name_of(self, node: int) -> str:
        """How results refer to a node: by its name, or else by its number."""
        if name := self._nodes[node].name:
            return name
        if node == 0:
            return "depot"
        return f"depot {node}" if self._is_depot(node) else str(node)

    @cached_property
    def _index(self) -> dict[str, list[int]]:
        return index_names(node.name for node in self._nodes)

    def nodes_named(self, name: str) -> list[int]:
        return look_up_name(self._index, name)

    def no_such_name(self, name: str) -> str:
        """The message for a name that no node has."""
        message = f"no stop is called {name[:60]!r}"
        known = [node.name for node in self._nodes if node.name]
        return f"{message}; the nearest is {nearest(name, known)!r}" if known else message
