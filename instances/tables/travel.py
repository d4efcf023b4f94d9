"""The distances and travel times of a table of stops: from its coordinates, its matrices and the speed."""

from dataclasses import replace

import numpy as np

from routebound.instances.core.located import distances_between
from routebound.instances.schema.draft import Draft
from routebound.instances.schema.reading import Reading, Tabular
from routebound.instances.tables.matrices import Matrix, lists_pairs, read_matrix, roles_of_pairs
from routebound.instances.tables.scales import Trips
from routebound.instances.tables.speeds import own_speeds
from routebound.instances.tables.stops import Stops
from routebound.instances.tables.table import Table
from routebound.instances.tables.vehicles import is_timed
from routebound.instances.text.files import naming
from routebound.instances.text.sheet import Sheet
from routebound.instances.values.arrays import rows_of
from routebound.instances.values.errors import InputError
from routebound.instances.values.numbers import Floats, count, show

MATRICES = "distances", "durations"


def pair_tables(beside: dict[str, Sheet], reading: Reading) -> list[Table]:
    """The matrices that have a row for each pair of stops, and so have columns to settle."""
    tables = []
    for key in (key for key in MATRICES if key in beside):
        if lists_pairs(sheet := beside[key], key):
            with naming(sheet.source):
                tables.append(Table(sheet, roles_of_pairs(key), reading.decimal, None, key, reading))
    if len(tables) == 2 and tables[0].sheet.rows == tables[1].sheet.rows:  # one table gives both
        for table, other in (tables, tables[::-1]):
            table.take(other.holds, other.columns["value"])
    return tables


def _without_road(matrix: Matrix) -> str:
    legs = int(np.isinf(matrix.values).sum())
    return f", with no road on {count(legs, 'leg')}" if legs else ""


def _refuse_rules_on_distance(vehicles: Table | None, reading: Reading) -> None:
    """Where there are only travel times, a range or a cost for each kilometre would be applied to minutes."""
    rules = [f"--set {key}" for key in reading.settings if "max_distance" in key]
    if "per_distance" in str(reading.settings.get("resources")):
        rules.append("per_distance in --set resources")
    if reading.max_distance is not None:
        rules.append("--max-distance")
    for role in ("max_distance", "distance_cost"):
        if vehicles is not None and vehicles.states(role):
            rules.append(f"{vehicles.header_of(role)!r} in {vehicles.sheet.name}")
    if rules:
        cause = f"there are only travel times, and no distances for {' and '.join(rules)}"
        raise InputError(f"{cause}; give --distances too, or the stops' coordinates")


class Travel:
    def __init__(self, stops: Stops, beside: dict[str, Sheet], reading: Reading) -> None:
        self._stops, self._sheets, self._speed = stops, beside, reading.speed
        self._is_timed = reading.is_timed or is_timed(stops.vehicles)  # beside any windows
        self._matrices: dict[str, Matrix] = {}
        for key in (key for key in MATRICES if key in beside):
            sheet = beside[key]
            if reading.struck_rows == "drop" and lists_pairs(sheet, key):
                sheet = replace(sheet, rows=[row for row in sheet.rows if not row.is_struck])
            with naming(sheet.source):
                self._matrices[key] = read_matrix(sheet, key, stops, reading)
        if "durations" in reading.units and "durations" not in beside:
            raise InputError("--unit durations: there is no table of durations; --durations gives one")
        if reading.empty_is_no_road and not self._matrices:
            raise InputError("--empty-is-no-road: there is no matrix; --distances or --durations gives one")
        if not self._matrices and not stops.axes:
            cause = (
                "the header has no x and y, nor latitude and longitude; name them with --column, or give --distances"
            )
            raise stops.table.fault(stops.table.header, cause)
        if "distances" not in beside and not stops.axes:
            _refuse_rules_on_distance(stops.vehicles, reading)
        self._by_place = "distances" not in beside and bool(stops.axes)
        self._in_degrees = self._by_place and "lat" in stops.table
        self._own_speeds: dict[int, float] = {}
        if "durations" not in beside and not reading.settings.keys() & {"speed", "speeds", "durations"}:
            self._own_speeds = own_speeds(stops.vehicles, self.distance_unit, reading.speed)
        self._speed = reading.speed or max(self._own_speeds.values(), default=None)
        self.trips = self._trips()

    @property
    def speed_factors(self) -> dict[int, float]:
        """By the number of a vehicle's row, its speed against the instance's."""
        return {number: own / (self._speed or own) for number, own in self._own_speeds.items()}

    @property
    def distance_unit(self) -> str | None:
        if distances := self._matrices.get("distances"):
            return distances.unit
        return "km" if self._in_degrees else self._stops.table.units.get("x")

    def _from_depot(self, key: str) -> Floats:
        """They only show the scale, so a typical one stands for a leg with no road."""
        stops = self._stops
        if key in self._matrices:
            legs = self._matrices[key].values[stops.depots]
        else:
            legs = distances_between(stops.places()[stops.depots], stops.places(), self._in_degrees)
        legs = legs.min(axis=0)[1 : len(stops.customers) + 1]
        known = legs[np.isfinite(legs)]
        return np.where(np.isfinite(legs), legs, np.median(known) if known.size else 0.0)

    def _trips(self) -> Trips:
        if self._by_place:
            self._stops.require_places()
        if durations := self._matrices.get("durations"):
            return Trips(self._from_depot("durations"), durations.unit, True)
        is_real = self._speed is not None or self._in_degrees
        with np.errstate(all="ignore"):  # coordinates out of range are refused later, by name
            return Trips(self._from_depot("distances") * 60 / (self._speed or 60), "min" if is_real else None, False)

    def refuse_contradictions(self, problem: str, tabular: Tabular) -> None:
        stops, distances = self._stops, self._matrices.get("distances")
        if "durations" in self._matrices:
            if not tabular.has_durations:
                source = self._sheets["durations"].source
                raise InputError(f"{source}: {problem} takes no durations, only distances and speeds")
            if self._speed is not None:
                raise InputError("--speed: the durations are given, so a speed would change nothing")
            return
        is_reply = distances is not None and self._sheets["distances"].unit is not None
        has_windows = any(stops.times.window(row) for row in stops.rows)
        are_minutes = stops.times.are_of_day or (has_windows and (is_reply or self._speed is not None))
        if self.distance_unit == "m" and (are_minutes or self._is_timed) and (self._speed or 0) < 1000:
            cause = "the distances are in metres, and so --speed is in metres an hour: for 30 km/h, give 30000"
            if self._own_speeds:
                cause = "the distances are in metres, so the vehicles' speeds need a unit, as in 'speed (km/h)'"
            if is_reply and tabular.has_durations:
                cause += "; or give the reply as --durations too"
            raise InputError(cause)

    def add_to(self, draft: Draft, tabular: Tabular) -> None:
        data, stops, source = draft.data, self._stops, self._stops.table.sheet.source
        for key, matrix in self._matrices.items():
            data[key], draft.lines[key,] = rows_of(matrix.values), self._sheets[key].source
            for origin, target in np.argwhere(np.isinf(matrix.values))[:1].tolist():  # some problems refuse it
                ends = (stops.names[node] or stops.order[node] + 1 for node in (origin, target))
                draft.lines[key, origin, target] = "{}, from {!r} to {!r}".format(self._sheets[key].source, *ends)
            draft.notes += matrix.notes
            draft.tables += matrix.tables
        draft.facts |= {"distances": self._distances(), "travel_times": self._times(tabular)}
        if "distances" not in data and not stops.axes:
            data["distances"] = data.pop("durations")
            draft.lines |= {("distances", *at[1:]): line for at, line in draft.lines.items() if at[0] == "durations"}
            draft.notes.append(f"{source}: there are no distances, so the durations stand for them")
        if self._in_degrees:
            draft.notes.append(f"{source}: distances are kilometres as the crow flies, not by road")
        if self._speed is not None:
            draft.put("speed", self._speed / 60, "--speed")
        is_real = not stops.times.lack_unit or "coordinates" in data
        has_speed = self._speed is not None or self.trips.are_given or tabular.has_defaults
        if is_real and not has_speed and (stops.has_windows or self._is_timed):
            draft.notes.append(f"{source}: without --speed, a vehicle covers a distance of 60 in an hour")

    def _distances(self) -> str:
        if matrix := self._matrices.get("distances"):
            return f"{self._sheets['distances'].name} ({matrix.unit or 'no unit stated'}){_without_road(matrix)}"
        if not self._by_place:
            return "the travel times"
        return "as the crow flies (km)" if self._in_degrees else "straight lines between x and y"

    def _times(self, tabular: Tabular) -> str:
        if matrix := self._matrices.get("durations"):
            assumed = "in the unit of the windows" if self._stops.times.lack_unit else "min, assumed"
            return f"{self._sheets['durations'].name} ({matrix.unit or assumed}){_without_road(matrix)}"
        if self._own_speeds:
            return "by the vehicles' own speeds"
        if self._speed is not None:
            return f"a distance of {show(self._speed)} in an hour"
        return "by the vehicles' own speeds" if tabular.has_defaults else "equal to the distances"
