"""A table of stops as the `nodes` of an instance."""

from functools import cached_property
from typing import Any

import numpy as np

from routebound.instances.schema.draft import Draft
from routebound.instances.schema.reading import Reading
from routebound.instances.tables.depots import asks_for_depot, find_depot, is_pickup
from routebound.instances.tables.table import DEGREES, USES, WINDOW_ROLES, Table
from routebound.instances.tables.times import Times
from routebound.instances.tables.vehicles import find_bases, is_anywhere
from routebound.instances.text.cells import NO, YES, flag_of, is_blank
from routebound.instances.text.sheet import Row, text_of
from routebound.instances.values.errors import InputError, nearest
from routebound.instances.values.names import index_names, look_up_name
from routebound.instances.values.numbers import Floats


def _of_a_window(ends: str) -> str:
    """Spellings such as tw_begin and window start."""
    return " ".join(window + end for window in ("tw", "window", "timewindow", "deliverywindow") for end in ends.split())


STOPS = {
    "name": "name customername stopname clientname locationname storename sitename customer client stop store shop "
    "site company label kunde kundenname nom nombre cliente naam location place address adresse city town",
    "x": "x xcoord xcoordinate coordx posx xpos easting",
    "y": "y ycoord ycoordinate coordy posy ypos northing",
    "demand": "demand demands deliveryqty deliveryquantity bedarf demande demanda "
    "| quantity qty load weight amount units volume pallets boxes "
    "crates parcels packages cases kg orderqty orderquantity menge gewicht quantite poids cantidad peso",
    "service": "service servicetime serviceduration servicezeit tempsdeservice tiempodeservicio | duration stoptime "
    "stopduration dwell dwelltime unloading unloadingtime unloadtime timeonsite standzeit dauer duree "
    "visitduration handlingtime",
    "window": "window windows timewindow timewindows deliverywindow deliverywindows tw timeslot slot "
    "openinghours businesshours deliveryhours "
    "receivinghours zeitfenster lieferfenster creneau creneaudelivraison horario",
    "opens": "opens open opening openingtime opentime ready readytime earliest earliesttime earlieststart "
    f"earliestarrival {_of_a_window('start begin open opens from early min lower lb')} "
    "opensat openfrom notbefore deliveryfrom | from start starttime timefrom fromtime begin "
    "early von ab debut heuredebut ouverture desde apertura",
    "closes": "closes close closing closingtime closetime due duedate duetime deadline latest latesttime lateststart "
    f"latestarrival {_of_a_window('end close closes to late max upper ub')} "
    "closesat openuntil notafter deliveryto deliveryuntil | to until till end endtime timeto totime late bis fin "
    "heurefin fermeture hasta cierre",
    "lat": "lat latitude breitengrad latitud",
    "lon": "lon lng long longitude langengrad longitud",
    "id": "id customerid stopid locationid custno customerno customernumber kdnr kundennr kundennummer nclient no nr "
    "number node code index",
    "kind": "depot isdepot depotflag iswarehouse homedepot "
    "| type kind role typ art nodetype stoptype sitetype locationtype",
    "parking": "parking hasparking",
}
FOR_FLEETS = {
    "pickup": "pickup pickups pickupqty pickupquantity pickupamount pickupweight pickupdemand pickupload abholmenge",
    "volume": "volume vol volumen cube m3 cbm",
    "prize": "prize prizes skipcost skippenalty droppenalty unservedcost unservedpenalty costifleftout",
    "vehicle_types": "vehicletypes vehicletype allowedtypes allowedvehicles allowedvehicletypes vehiclesallowed "
    "fahrzeugtyp fahrzeugtypen | vehicles vehicle",
}
FOR_VRPTW = {
    "release": "release releasetime releasedate released releasedat goodsready goodsreadyat readyatdepot",
    "shipment": "shipment shipments shipmentid shipmentno shipmentnumber pair pairid pairno request requestid sendung",
}
GROUPS = {
    "together": "together togetherwith keeptogether togethergroup sameroute samerouteas samevehicle samevehicleas",
    "apart": "apart apartfrom keepapart keepapartfrom apartgroup notwith incompatiblewith differentroute "
    "differentroutes separateroutes differentvehicle differentvehicles",
}


_AMOUNTS = "demand", "pickup", "volume", "prize"


def axes_of(table: Table) -> tuple[str, ...]:
    if "lat" in table:
        return "lon", "lat"
    return ("x", "y") if "x" in table else ()


class Stops:
    """Node k comes from `rows[k]`. The depot is moved to the front, and the others at which vehicles start or end to
    the back. Any further depots are left out, and the customers keep their order."""

    def __init__(self, table: Table, vehicles: Table | None, reading: Reading) -> None:
        self.table, self.vehicles, self.rows, self.axes = table, vehicles, table.rows, axes_of(table)
        self._dropped = index_names(table.text(row, role) for row in table.dropped for role in ("name", "id"))
        self._index()
        bases = find_bases(vehicles, self.named, self.find) if vehicles else {}
        self._anywhere = {
            (row.number, role)
            for row in (vehicles.rows if vehicles else ())
            for role in ("start", "end")
            if vehicles and (row.number, role) not in bases and is_anywhere(vehicles, row, role)
        }
        based = [row for row in (vehicles.rows if vehicles else ()) if not self.is_anywhere(row, "start")]
        starts = [bases.get((row.number, "start")) for row in based] if vehicles else [None]
        named = None if reading.depot is None else str(reading.depot)
        depot, self._why_depot, others = find_depot(table, self.names, named, self.find, starts, {*bases.values()})
        used = {*bases.values(), *(others if any(role == "end" for _, role in self._anywhere) else ())}
        others = [k for k in others if k not in used]
        labels = (table.text(table.rows[k], role) for k in others for role in ("name", "id"))
        self._other_depots = index_names(labels)
        for k in others:
            what = "a depot without vehicles" if bases else "another depot"
            table.leave_out_row(table.rows[k], f"{what}, {self.names[k]!r}" if self.names[k] else what)
        further = sorted(used - {depot})
        customers = sorted(set(range(len(table.rows))) - {depot, *others, *further})
        self.order = [depot, *customers, *further]  # by node, its place in the table
        self.rows, self.customers = [table.rows[k] for k in self.order], range(1, len(customers) + 1)
        self._bases = {cell: self.order.index(place) for cell, place in bases.items()}
        self._index()
        self.times = Times(table, vehicles, [self.rows[node] for node in self.depots], reading.units)

    def _index(self) -> None:
        self.names = [self.table.text(row, "name") or self.table.text(row, "id") or None for row in self.rows]
        self._by_name = index_names(self.names)
        self._by_id = index_names(self.table.text(row, "id") for row in self.rows)

    def named(self, text: str) -> list[int]:
        """The nodes with this name, or else with this id."""
        return look_up_name(self._by_name, text) or look_up_name(self._by_id, text)

    def find(self, text: str) -> int:
        found = self.named(text)
        if len(found) > 1:
            places = " and ".join(self.table.sheet.place(self.rows[node]) for node in found[:2])
            raise InputError(f"two stops are called {text!r} ({places}); give each a name or an id of its own")
        if not found:
            known = [name for name in self.names if name]
            hint = f"the nearest is {nearest(text, known)!r}" if known else "they have no column of names"
            raise InputError(f"no stop is called {text[:60]!r}; {hint}")
        return found[0]

    def is_left_out(self, text: str) -> bool:
        """Whether this names a row that is no node: a depot without vehicles, or a stop that is struck through."""
        return self.is_dropped(text) or (not self.named(text) and bool(look_up_name(self._other_depots, text)))

    def is_dropped(self, text: str) -> bool:
        return not self.named(text) and bool(look_up_name(self._dropped, text))

    @property
    def has_shifts(self) -> bool:
        return self.vehicles is not None and any(map(self.vehicles.states, WINDOW_ROLES))

    @property
    def has_windows(self) -> bool:
        return any(self.times.window(row) for row in self.rows[1:])

    @property
    def depots(self) -> list[int]:
        return [0, *range(len(self.customers) + 1, len(self.rows))]

    def base(self, vehicle: Row, role: str) -> int | None:
        """The node that a vehicle's row names as its "start" or "end"."""
        return self._bases.get((vehicle.number, role))

    def is_anywhere(self, vehicle: Row, role: str) -> bool:
        """Whether a vehicle's "start" is its first customer, or its "end" any depot."""
        return (vehicle.number, role) in self._anywhere

    @cached_property
    def _names_homes(self) -> bool:
        """Whether the column of kinds names each customer's depot, instead of saying yes or no."""
        if "kind" not in self.table or not asks_for_depot(self.table.header_of("kind")):
            return False
        return any(text.lower() not in (*YES, *NO) for text in self.table.texts_in(self.table.columns["kind"]))

    def homes_of(self, row: Row) -> list[int] | None:
        """The depots that a customer names as its own; none if that one is left out, and None if it names none."""
        text = self.table.text(row, "kind")
        if not self._names_homes:
            return None
        if not self.named(text) and not self.is_left_out(text):
            return None
        return [node for node in self.named(text) if node in self.depots]

    def draft(self, has_windows: bool, has_real_travel: bool = True) -> Draft:
        """`has_windows`: whether the instance is to have any."""
        table = self.table
        if has_windows:
            self.times.refuse_next_day([self.rows[node] for node in self.customers])
        draft = Draft("table", {"nodes": [self._node(number, has_windows) for number in range(len(self.rows))]})
        for number in self.depots:
            self._settle_depot(draft.data["nodes"][number], self.rows[number], has_windows)
        if names := list(table.resource_roles()):
            draft.data["resources"] = [{"name": name} for name in names]
        if self.times.are_of_day:
            draft.data["clock"] = 0
        if "lat" in table:
            draft.data["coordinates"] = "degrees"
        for number, row in enumerate(self.rows):
            draft.lines["nodes", number] = table.place(row)
        self._note_amounts(draft.data["nodes"])
        table.report_to(draft, dict.fromkeys(DEGREES, "degrees") | self.times.units(table, not has_real_travel))
        first, *others = map(self._label, self.depots)
        draft.facts["depot"] = f"{first}, {self._why_depot}"
        if others:
            draft.facts["depot"] += f"; also {', '.join(others)}"
        return draft

    def _label(self, node: int) -> str:
        place = self.table.place(self.rows[node])
        return f"{self.names[node]!r} on {place}" if self.names[node] else place

    def _note_amounts(self, nodes: list[dict[str, Any]]) -> None:
        table = self.table
        empty = [k for k in self.customers if "demand" in table and not nodes[k].keys() & {"demand", "pickup"}]
        empty = [k for k in empty if is_blank(table.cell(self.rows[k], "shipment"))]  # its other row may state it
        free = [k for k in self.customers if nodes[k].get("prize") == 0]
        for found, what, meaning in (
            (empty, "no demand", "which counts as 0"),
            (free, "a prize of 0", "which leaves a stop out for nothing; one that must be served has an empty cell"),
        ):
            if found:
                where = table.place(self.rows[found[0]])
                if len(found) > 1:
                    where += f" and {len(found) - 1} more"
                table.notes.append(f"{table.sheet.source}: {what} on {where}, {meaning}")

    def _settle_depot(self, depot: dict[str, Any], row: Row, has_windows: bool) -> None:
        table = self.table
        amounts = {role: role for role in _AMOUNTS if depot.get(role, 0) > 0}
        amounts |= {USES + name: name for name in depot.get("uses", ())}
        for role, name in amounts.items():
            if self.rows.index(row) in self._bases.values():
                raise table.fault(row, f"vehicles start or end here, and a depot can have no {name}", role)
            cause = f"this stop is taken as the depot, which can have no {name}; empty the cell, or give --depot NAME"
            raise table.fault(row, cause, role)
        if depot.get("service", 0) > 0:
            loading, (opens, closes) = depot.pop("service"), depot.get("window", (None, None))
            if has_windows and closes is not None and (opens or 0.0) + loading > closes:
                raise table.fault(row, "the depot's service is longer than its window", "service")
            depot |= {"window": [(opens or 0.0) + loading, closes]} if has_windows else {}
            effect = "makes it open that much later" if has_windows else "was passed over"
            if self.vehicles and self.vehicles.states("max_trips"):
                effect += "; a reload takes the vehicles' 'reload time'"
            table.notes.append(f"{table.sheet.source}: the depot's service of {loading:g} minutes {effect}")

    def _node(self, number: int, has_windows: bool) -> dict[str, Any]:
        table, row = self.table, self.rows[number]
        window = self.times.window(row) if has_windows else None
        node: dict[str, Any] = {
            "name": self.names[number],
            "id": table.text(row, "id") or None if "name" in table else None,
            **{key: table.number(row, role) for key, role in zip("xy", self.axes, strict=False)},
            **{role: table.number(row, role) for role in _AMOUNTS if role in table},
            "uses": self._uses(row) or None,
            "depot": number > len(self.customers) or None,
            "service": self.times.service(row),
            "window": list(window) if window else None,
            "release": self.times.release(row),
            "parking": table.value(row, "parking", flag_of) if number else None,
            "details": self._details(row) or None,
        }
        if is_pickup(table, row) and node.get("demand"):
            if node.get("pickup"):
                raise table.fault(row, "this pickup has a demand as well; call it a customer, or empty one", "kind")
            node["pickup"] = node.pop("demand")
        return {key: value for key, value in node.items() if value is not None}

    def _uses(self, row: Row) -> dict[str, float]:
        amounts = {name: self.table.number(row, role) for name, role in self.table.resource_roles().items()}
        return {name: amount for name, amount in amounts.items() if amount}

    def _details(self, row: Row) -> dict[str, str]:
        details: dict[str, str] = {}
        for column in sorted(self.table.descriptive):
            header, text = self.table.headers[column], text_of(row.at(column))
            if not is_blank(text):
                details[header] = f"{details[header]}; {text}" if header in details else text
        return details

    def places(self) -> Floats:
        """By node, its two coordinates; NaN where one is missing."""
        return np.array([[self.table.number(row, axis) for axis in self.axes or "xy"] for row in self.rows], float)

    def require_places(self) -> None:
        for row in self.rows:
            for role in self.axes:
                self.table.needed(row, role, self.table.number(row, role))
