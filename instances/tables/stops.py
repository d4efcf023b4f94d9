"""A table of stops as the `nodes` of an instance."""

from typing import Any

import numpy as np

from routebound.instances.schema.draft import Draft
from routebound.instances.schema.reading import OF_FLEET, Reading
from routebound.instances.tables import advice
from routebound.instances.tables.bases import find_bases
from routebound.instances.tables.columns import refuse_half_windows, refuse_unknown_times, settle_columns
from routebound.instances.tables.depots import asks_for_depot, find_depot
from routebound.instances.tables.headers import Vocabulary
from routebound.instances.tables.measures import require_one_unit
from routebound.instances.tables.table import DEGREES, Table
from routebound.instances.tables.times import WINDOW_ROLES, Times
from routebound.instances.tables.vehicles import Vehicles
from routebound.instances.text.cells import NO, YES, flag_of
from routebound.instances.text.sheet import Row, Sheet
from routebound.instances.values.errors import InputError, nearest
from routebound.instances.values.limits import MAX_CUSTOMERS, require_within
from routebound.instances.values.names import index_names, look_up_name
from routebound.instances.values.numbers import Floats

STOPS = {
    "name": "name customername stopname clientname locationname storename sitename customer client stop store shop "
    "site company label kunde kundenname nom nombre cliente naam location place address adresse city town",
    "x": "x xcoord xcoordinate coordx posx xpos easting",
    "y": "y ycoord ycoordinate coordy posy ypos northing",
    "demand": "demand demands bedarf demande demanda | quantity qty load weight amount units volume pallets boxes "
    "crates parcels packages cases kg orderqty orderquantity menge gewicht quantite poids cantidad peso",
    "service": "service servicetime serviceduration servicezeit tempsdeservice tiempodeservicio | duration stoptime "
    "stopduration dwell dwelltime unloading unloadingtime unloadtime timeonsite standzeit dauer duree",
    "window": "window timewindow deliverywindow tw timeslot slot openinghours businesshours deliveryhours "
    "receivinghours zeitfenster lieferfenster creneau creneaudelivraison horario",
    "opens": "opens open opening openingtime opentime ready readytime earliest earliesttime earlieststart "
    "earliestarrival windowstart windowopen windowopens windowfrom timewindowstart timewindowfrom twstart twopen "
    "twearly twmin twfrom opensat openfrom notbefore deliveryfrom | from start starttime timefrom fromtime begin "
    "early von ab debut heuredebut ouverture desde apertura",
    "closes": "closes close closing closingtime closetime due duedate duetime deadline latest latesttime lateststart "
    "latestarrival windowend windowclose windowcloses windowto timewindowend timewindowto twend twclose twlate twmax "
    "twto closesat openuntil notafter deliveryto deliveryuntil | to until till end endtime timeto totime late bis fin "
    "heurefin fermeture hasta cierre",
    "lat": "lat latitude breitengrad latitud",
    "lon": "lon lng long longitude langengrad longitud",
    "id": "id customerid stopid locationid custno customerno customernumber kdnr kundennr kundennummer nclient no nr "
    "number node code index",
    "kind": "depot isdepot | type kind role typ",
    "parking": "parking hasparking",
}
FOR_FLEETS = {
    "pickup": "pickup pickups pickupqty pickupquantity pickupamount pickupweight pickupdemand pickupload abholmenge",
    "volume": "volume vol volumen cube m3 cbm",
    "prize": "prize prizes skipcost skippenalty droppenalty unservedcost unservedpenalty costifleftout",
    "vehicle_types": "vehicletypes vehicletype allowedtypes allowedvehicles allowedvehicletypes vehiclesallowed "
    "fahrzeugtyp fahrzeugtypen | vehicles vehicle",
}
GROUPS = {
    "together": "together togetherwith keeptogether togethergroup sameroute samerouteas samevehicle samevehicleas",
    "apart": "apart apartfrom keepapart keepapartfrom apartgroup notwith incompatiblewith differentroute "
    "differentroutes separateroutes differentvehicle differentvehicles",
}


def _vocabulary(plain: Vocabulary, reading: Reading, vehicles: Vehicles | None, has_types: bool) -> Vocabulary:
    """A volume counts only against a limit of its own. Without one, it may be the demand."""
    has_volume = "fleet.volume" in reading.settings or bool(vehicles and vehicles.states("volume"))
    counts = {"pickup": has_types, "volume": has_types and has_volume, "prize": True, "vehicle_types": bool(vehicles)}
    # Order lines have a volume too, which --column may be meant for.
    chosen = [role for role in reading.columns if has_types or role != "volume"]
    vocabulary = {
        **plain,
        **GROUPS,
        **{role: FOR_FLEETS[role] for role in FOR_FLEETS if counts[role] or role in chosen},
    }
    if "volume" in vocabulary and "volume" not in chosen:
        vocabulary["demand"] = vocabulary["demand"].replace(" volume ", " ")
    return vocabulary


class Stops:
    """Node k comes from `rows[k]`. The depot is moved to the front, and the others at which vehicles start or end to
    the back. Any further depots are left out, and the customers keep their order."""

    def __init__(
        self, sheet: Sheet, reading: Reading, vehicles: Vehicles | None, has_types: bool, vocabulary: Vocabulary = STOPS
    ) -> None:
        """`has_types`: whether the problem takes vehicle types, and with them pickups, volumes and prizes."""
        self.vehicles, self._has_types = vehicles, has_types
        self.table = table = self.table_of(sheet, reading, _vocabulary(vocabulary, reading, vehicles, has_types))
        table.require()
        self._settle_columns()
        table.drop_totals("demand", "service", "pickup", "volume")
        require_within(len(table.rows) - 1, MAX_CUSTOMERS, "customers")
        self.times, self.rows = Times(table, reading.units), table.rows
        self._index()
        bases = find_bases(vehicles, self.named, self.find) if vehicles else {}
        starts = [bases.get((row.number, "start")) for row in vehicles.table.rows] if vehicles else [None]
        named = None if reading.depot is None else str(reading.depot)
        depot, self._why_depot, others = find_depot(table, self.names, named, self.find, starts, {*bases.values()})
        labels = (table.text(table.rows[k], role) for k in others for role in ("name", "id"))
        self._other_depots = index_names(labels)
        for k in others:
            what = "a depot without vehicles" if bases else "another depot"
            table.leave_out_row(table.rows[k], what + f", {self.names[k]!r}" * bool(self.names[k]))
        further = sorted({*bases.values()} - {depot})
        customers = sorted(set(range(len(table.rows))) - {depot, *others, *further})
        self.order = [depot, *customers, *further]  # by node, its place in the table
        self.rows, self.customers = [table.rows[k] for k in self.order], range(1, len(customers) + 1)
        self._bases = {cell: self.order.index(place) for cell, place in bases.items()}
        self._index()

    @staticmethod
    def table_of(sheet: Sheet, reading: Reading, vocabulary: Vocabulary = STOPS) -> Table:
        ignore = [header for header in reading.ignore if not header.lower().startswith(OF_FLEET)]
        table = Table(sheet, vocabulary, reading.decimal, reading.columns, ignore)
        if len(table.rows) > MAX_CUSTOMERS + 2:  # the depot, and perhaps a row of totals
            raise table.fault(table.rows[MAX_CUSTOMERS + 1], f"too many customers; the limit is {MAX_CUSTOMERS:,}")
        return table

    def _settle_columns(self) -> None:
        table = self.table
        for pair in (("x", "y"), DEGREES):
            if any(role in table for role in pair):
                table.require(*pair)
        self.axes = ("lon", "lat") if "lat" in table else ("x", "y") if "x" in table else ()
        for role in {"x", "y"} - set(self.axes):
            table.leave_out(role)
        if len({table.units.get(role) for role in self.axes} - {None}) > 1:
            raise table.fault(table.header, "the two coordinates are in different units", "y")
        for row in table.rows:
            if all(table.is_merged(row, role) for role in ("name" if "name" in table else "id", *self.axes)):
                raise table.fault(row, "this stop is merged with the one above; give each stop one row")
        settle_columns(table, STOPS)
        refuse_half_windows(table)
        windows = () if "window" in table else ("opens", "closes")
        table.refuse_misspelt(STOPS, "demand", "service", *windows)
        refuse_unknown_times(table)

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
        return not self.named(text) and bool(look_up_name(self._other_depots, text))

    @property
    def has_windows(self) -> bool:
        return any(self.times.window(row) for row in self.rows[1:])

    @property
    def depots(self) -> list[int]:
        return [0, *range(len(self.customers) + 1, len(self.rows))]

    def base(self, vehicle: Row, role: str) -> int | None:
        """The node that a vehicle's row names as its "start" or "end"."""
        return self._bases.get((vehicle.number, role))

    def homes_of(self, row: Row) -> list[int] | None:
        """The depots that a customer names as its own; none if that one is left out, and None if it names none."""
        text = self.table.text(row, "kind")
        if "kind" not in self.table or not asks_for_depot(self.table.header_of("kind")) or text.lower() in (*YES, *NO):
            return None
        return [] if self.is_left_out(text) else [node for node in self.named(text) if node in self.depots] or None

    def draft(self, fields: set[str], has_real_travel: bool = True) -> Draft:
        """With these of `demand`, `window` and `parking`. The columns of the others count as unused."""
        table = self.table
        roles = {"demand": ("demand",), "window": WINDOW_ROLES, "parking": ("parking",)}
        for role in (role for key in roles.keys() - fields for role in roles[key]):
            table.leave_out(role)
        self._refuse_untaken()
        earliest = min((self.rows[k] for k in self.depots), key=lambda row: self.times.opening(row) or 0.0)
        self.times.refuse_next_day([earliest, *(self.rows[k] for k in self.customers)])
        draft = Draft("table", {"nodes": [self._node(number, row) for number, row in enumerate(self.rows)]})
        for number in self.depots:
            self._settle_depot(draft.data["nodes"][number], self.rows[number], "window" in fields)
        draft.data |= {"clock": 0} if self.times.are_of_day else {}
        draft.data |= {"coordinates": "degrees"} if "lat" in table else {}
        for number, row in enumerate(self.rows):
            draft.lines["nodes", number] = table.place(row)
        self._note_amounts(draft.data["nodes"])
        require_one_unit(table, draft, {"demand": "load", "pickup": "load", "volume": "space"})
        table.note_unused()
        draft.notes += table.notes
        units = dict.fromkeys(DEGREES, "degrees") | self.times.units(not has_real_travel)
        draft.tables.append(table.account("stops", units))
        first, *others = (
            f"{self.names[k]!r} on " * bool(self.names[k]) + table.place(self.rows[k]) for k in self.depots
        )
        draft.facts["depot"] = f"{first}, {self._why_depot}" + f"; also {', '.join(others)}" * bool(others)
        return draft

    def _refuse_untaken(self) -> None:
        table = self.table
        for role in (role for role in FOR_FLEETS if role in table):
            leaving = f"{advice.option('ignore', table.header_of(role))} to pass it over"
            if not self._has_types and any(table.text(row, role) for row in table.rows):
                cause = f"this problem takes no {role}; vrptw, tdvrpm and td-bo-vrptw do; give {leaving}"
                raise table.fault(table.header, cause, role)
            if role == "vehicle_types" and not self.vehicles:
                raise table.fault(table.header, "there are no types; --fleet gives a table of them", role)

    def _note_amounts(self, nodes: list[dict[str, Any]]) -> None:
        table = self.table
        empty = [k for k in self.customers if "demand" in table and not nodes[k].keys() & {"demand", "pickup"}]
        free = [k for k in self.customers if nodes[k].get("prize") == 0]
        for found, what, meaning in (
            (empty, "no demand", "which counts as 0"),
            (free, "a prize of 0", "which leaves a stop out for nothing; one that must be served has an empty cell"),
        ):
            if found:
                where = table.place(self.rows[found[0]]) + f" and {len(found) - 1} more" * (len(found) > 1)
                table.notes.append(f"{table.sheet.source}: {what} on {where}, {meaning}")

    def _settle_depot(self, depot: dict[str, Any], row: Row, has_windows: bool) -> None:
        table = self.table
        for role in (role for role in ("demand", "pickup", "volume", "prize") if depot.get(role, 0) > 0):
            if self.rows.index(row) in self._bases.values():
                raise table.fault(row, f"vehicles start or end here, and a depot can have no {role}", role)
            cause = f"this stop is taken as the depot, which can have no {role}; empty the cell, or give --depot NAME"
            raise table.fault(row, cause, role)
        if depot.get("service", 0) > 0:
            loading, (opens, closes) = depot.pop("service"), depot.get("window", (None, None))
            if has_windows and closes is not None and (opens or 0.0) + loading > closes:
                raise table.fault(row, "the depot's service is longer than its window", "service")
            depot |= {"window": [(opens or 0.0) + loading, closes]} if has_windows else {}
            effect = "makes it open that much later" if has_windows else "was passed over"
            table.notes.append(f"{table.sheet.source}: the depot's service of {loading:g} minutes {effect}")

    def _node(self, number: int, row: Row) -> dict[str, Any]:
        table = self.table
        node = {
            "name": self.names[number],
            "id": table.text(row, "id") or None if "name" in table else None,
            **{key: table.number(row, role) for key, role in zip("xy", self.axes, strict=False)},
            **{role: table.number(row, role) for role in ("demand", "pickup", "volume", "prize") if role in table},
            "depot": number > len(self.customers) or None,
            "service": self.times.service(row),
            "window": self.times.window(row),
            "parking": table.value(row, "parking", flag_of) if number else None,
        }
        return {key: value for key, value in node.items() if value is not None}

    def places(self) -> Floats:
        """By node, its two coordinates; NaN where one is missing."""
        return np.array([[self.table.number(row, axis) for axis in self.axes or "xy"] for row in self.rows], float)

    def require_places(self) -> None:
        for row in self.rows:
            for role in self.axes:
                self.table.needed(row, role, self.table.number(row, role))
