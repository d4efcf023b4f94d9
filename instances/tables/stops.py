"""A table of stops as the `nodes` of an instance."""

from typing import Any

import numpy as np

from routebound.instances.schema.draft import Draft
from routebound.instances.schema.reading import Reading
from routebound.instances.tables.columns import refuse_half_windows, refuse_unknown_times, settle_columns
from routebound.instances.tables.depots import find_depot
from routebound.instances.tables.headers import Vocabulary
from routebound.instances.tables.table import DEGREES, Table
from routebound.instances.tables.times import WINDOW_ROLES, Times
from routebound.instances.text.cells import flag_of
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


class Stops:
    """Node k comes from `rows[k]`. The depot is moved to the front, other depots are left out, and the rest keep
    their order."""

    def __init__(self, sheet: Sheet, reading: Reading, vocabulary: Vocabulary = STOPS) -> None:
        self.table = table = self.table_of(sheet, reading, vocabulary)
        table.require()
        self._settle_columns()
        table.drop_totals("demand", "service")
        require_within(len(table.rows) - 1, MAX_CUSTOMERS, "customers")
        self.times, self.rows = Times(table, reading.units), table.rows
        self._index()
        named = None if reading.depot is None else str(reading.depot)
        depot, self._why_depot, others = find_depot(table, self.names, named, self.find)
        labels = (table.text(table.rows[k], role) for k in others for role in ("name", "id"))
        self._other_depots = index_names(labels)
        for k in others:
            table.leave_out_row(table.rows[k], "another depot" + f", {self.names[k]!r}" * bool(self.names[k]))
        self.order = [depot, *sorted(set(range(len(table.rows))) - {depot, *others})]  # by node, its place in the table
        self.rows = [table.rows[k] for k in self.order]
        self._index()

    @staticmethod
    def table_of(sheet: Sheet, reading: Reading, vocabulary: Vocabulary = STOPS) -> Table:
        table = Table(sheet, vocabulary, reading.decimal, reading.columns, reading.ignore)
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

    def draft(self, fields: set[str], has_real_travel: bool = True) -> Draft:
        """With these of `demand`, `window` and `parking`. The columns of the others count as unused."""
        table = self.table
        roles = {"demand": ("demand",), "window": WINDOW_ROLES, "parking": ("parking",)}
        for role in (role for key in roles.keys() - fields for role in roles[key]):
            table.leave_out(role)
        self.times.refuse_next_day(self.rows)
        draft = Draft("table", {"nodes": [self._node(number, row) for number, row in enumerate(self.rows)]})
        self._settle_depot(draft.data["nodes"][0], "window" in fields)
        draft.data |= {"clock": 0} if self.times.are_of_day else {}
        draft.data |= {"coordinates": "degrees"} if "lat" in table else {}
        for number, row in enumerate(self.rows):
            draft.lines["nodes", number] = table.place(row)
        if empty := [row for row in self.rows[1:] if "demand" in table and table.number(row, "demand") is None]:
            more = f" and {len(empty) - 1} more" * (len(empty) > 1)
            table.notes.append(f"{table.sheet.source}: no demand on {table.place(empty[0])}{more}, which counts as 0")
        table.note_unused()
        draft.notes += table.notes
        units = dict.fromkeys(DEGREES, "degrees") | self.times.units(not has_real_travel)
        draft.tables.append(table.account("stops", units))
        name = f"{self.names[0]!r} on " * bool(self.names[0])
        draft.facts["depot"] = f"{name}{table.place(self.rows[0])}, {self._why_depot}"
        return draft

    def _settle_depot(self, depot: dict[str, Any], has_windows: bool) -> None:
        table, row = self.table, self.rows[0]
        if depot.get("demand", 0) > 0:
            cause = "this stop is taken as the depot, which can have no demand; empty the cell, or give --depot NAME"
            raise table.fault(row, cause, "demand")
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
            "demand": table.number(row, "demand"),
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
