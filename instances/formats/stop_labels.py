"""Which stop a row of a plan means: by its name, by the user's own id, or by the node's number."""

import re

from routebound.instances.core.instance import Instance
from routebound.instances.schema.changed_stops import FIRST_GONE, ChangedStops
from routebound.instances.tables.headers import spelling
from routebound.instances.tables.table import Table
from routebound.instances.text.sheet import Row
from routebound.instances.text.writing import unguarded
from routebound.instances.values.names import index_names, look_up_name, tidy

LABELS = "name", "customer", "id"
_CONFLICT = "some ids or numbers in the plan belong to other stops than its names do; the names count"


class Labels:
    """A row has a label and a code, which may be one cell. A label that is a name counts first, as rows get sorted."""

    def __init__(self, table: Table, instance: Instance, changes: ChangedStops | None = None) -> None:
        self._table, self._instance, self._changes = table, instance, changes
        self._ids = index_names(node.id for node in instance.nodes)
        self._has_numbers = any(tidy(node.name or "").isdigit() for node in instance.nodes)
        self._label = next(role for role in LABELS if role in table)
        self._code = next(role for role in (*["id"] * bool(self._ids), "customer", "id", "name") if role in table)
        self._is_plain = spelling(table.header_of(self._code))[0] == "nodenumber"
        self._by_ids = bool(self._ids) and not self._is_plain and (self._code != "customer" or self._holds_ids())

    def node(self, row: Row) -> int:
        table, role = self._table, self._label
        label, code = table.text(row, role), table.text(row, self._code)
        coded = self._with_id(code) if self._by_ids else self._numbered(code)
        is_code = role == self._code and (self._is_plain or (role == "id" and self._by_ids))
        named = [] if is_code and coded else self._named(label)
        if self._changes is not None and label:
            return self._changed_node(self._changes, row, named, coded)
        if len(named) == 1:
            if coded and role != self._code and named[0] not in coded and _CONFLICT not in table.notes:
                table.notes.append(_CONFLICT)
            return named[0]
        if self._code == "id" and "customer" in table and len(named) > 1 and len(coded) != 1:  # its id tells nothing
            coded = [node for node in self._numbered(table.text(row, "customer")) if node in (coded or named)]
        if len(coded) == 1 and (coded[0] in named if named else self._could_be(label, coded[0])):
            return coded[0]
        if several := named or (coded if coded[1:] else []):
            advice = f"a column {'id' if self._ids and named else 'node number'!r} tells which"
            raise table.fault(row, f"{len(several)} stops are called {label!r}; {advice}", role)
        table.needed(row, role, label)
        is_id = self._by_ids and role != "name" and (role == "id" or label.isdigit())
        cause = f"no stop has the id {code[:60]!r}" if is_id else self._instance.names.no_such_name(label)
        raise table.fault(row, cause, self._code if is_id else role)

    def _changed_node(self, changes: ChangedStops, row: Row, named: list[int], coded: list[int]) -> int:
        """The node of a row in a plan that may be older than the instance, where numbers may have shifted."""
        instance, label = self._instance, self._table.text(row, self._label)
        if not named and len(coded) == 1 and self._could_still_be(label, coded[0]):
            changes.are_named |= self._by_ids
            return coded[0]
        if self._by_ids and not instance.names.are_given:
            label = self._table.text(row, self._code) or label
        likeliest = next((node for node in named if node in coded), named[0] if named else None)
        is_transfer = self._table.text(row, "action").lower() == "transfer"
        if likeliest is not None and (is_transfer or likeliest in instance.depots):  # these stand in several rows
            return likeliest
        if is_transfer:
            return FIRST_GONE
        return changes.match(unguarded(label), list(filter(instance.is_customer, named)), likeliest)

    def _could_still_be(self, label: str, node: int) -> bool:
        """A gone stop's number may now be that of a node without a name, or of no node."""
        instance = self._instance
        is_unnamed = node >= len(instance.nodes) or not instance.nodes[node].name
        is_a_name = instance.names.are_given and (self._has_numbers or not label.isdigit())
        if is_unnamed and is_a_name and not self._by_ids:
            return node < len(instance.nodes) and label == instance.names.name_of(node)
        return self._could_be(label, node)

    def _holds_ids(self) -> bool:
        """A column of customers may hold their ids or their numbers."""
        table = self._table
        rows = [row for row in table.rows if len(self._named(table.text(row, self._label))) != 1]
        codes = [table.text(row, "customer") for row in rows]
        ids, numbers = list(map(self._with_id, codes)), list(map(self._numbered, codes))
        are_numbers = all(number and number[0] < len(self._instance.nodes) for number in numbers)
        if are_numbers and all(ids) and ids != numbers:
            row = next(row for row, one, other in zip(rows, ids, numbers, strict=True) if one != other)
            cause = "this is the id of one stop and the number of another; head the column 'id' or 'node number'"
            raise table.fault(row, cause, "customer")
        if are_numbers and not all(ids) and any(one and one != other for one, other in zip(ids, numbers, strict=True)):
            table.notes.append("not every customer of the plan is an id, so all are read as the nodes' numbers")
        return not are_numbers and any(ids)

    def _named(self, text: str) -> list[int]:
        found = self._instance.names.nodes_named(unguarded(text)) or self._instance.names.nodes_named(text)
        return found or [0] * (text.lower() == "depot")

    def _with_id(self, text: str) -> list[int]:
        return look_up_name(self._ids, unguarded(text))

    def _numbered(self, text: str) -> list[int]:
        return [int(float(text))] if re.fullmatch(r"\d{1,9}(\.0)?", text, re.A) else []

    def _could_be(self, label: str, node: int) -> bool:
        """Whether a label that is no name agrees with its row's code."""
        if self._label == self._code:
            return self._by_ids or self._is_plain or not self._has_numbers
        name = self._instance.nodes[node].name if node < len(self._instance.nodes) else None
        return not (label and name) or _bare(label) == _bare(name) or (self._label != "name" and label.isdigit())


def _bare(name: str) -> str:
    """What is left once a spreadsheet has dropped leading zeros, and a code page has spoilt the accents."""
    return re.sub(r"[^ ->@-~]", "", tidy(name)).lstrip("'0").lower()
