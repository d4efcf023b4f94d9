"""Shipments as Li and Lim's files and VRPLIB's state them: each stop names its *sibling*, at the other end."""

from collections.abc import Mapping
from typing import NamedTuple

from routebound.instances.schema.draft import Draft
from routebound.instances.values.errors import InputError
from routebound.instances.values.numbers import show


class Sibling(NamedTuple):
    """One stop's row. `pickup` and `delivery` are the file's numbers, and the stop's own side is 0."""

    line: int
    node: int  # in the instance
    amount: float
    pickup: int
    delivery: int


def put_shipments(draft: Draft, rows: Mapping[int, Sibling]) -> None:
    """`rows` goes by the file's numbers. A stop that names no sibling gets its amount from the depot."""
    shipments = draft.data.setdefault("shipments", [])
    for number, own in rows.items():
        if not (own.pickup or own.delivery):
            draft.data["nodes"][own.node]["demand"] = own.amount
            draft.lines["nodes", own.node, "demand"] = own.line
            if own.amount > 0:
                draft.notes.append("the stops that name no pickup and no delivery get their amounts from the depot")
            continue
        other = _sibling_of(number, rows)
        if own.delivery:
            draft.lines["shipments", len(shipments)] = own.line
            shipments.append({"pickup": own.node, "delivery": other.node, "amount": own.amount})


def _sibling_of(number: int, rows: Mapping[int, Sibling]) -> Sibling:
    own = rows[number]
    stop = f"line {own.line}: node {number}"
    if own.pickup and own.delivery:
        raise InputError(f"{stop} names both a pickup and a delivery; one of the two must be 0")
    named, role = (own.delivery, "delivery") if own.delivery else (own.pickup, "pickup")
    if named not in rows:
        raise InputError(f"{stop} names node {named} as its {role}, and the last is {max(rows)}; is the file whole?")
    other = rows[named]
    if (other.pickup if own.delivery else other.delivery) != number:
        raise InputError(f"{stop} names node {named} as its {role}, which on line {other.line} does not name it back")
    if own.delivery and (own.amount < 0 or other.amount != -own.amount):
        amounts = f"{show(own.amount)}, and its delivery on line {other.line} has {show(other.amount)}"
        raise InputError(f"{stop} has the amount {amounts}; a pickup's is positive, and its delivery's is minus that")
    return other
