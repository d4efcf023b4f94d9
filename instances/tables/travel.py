"""The distances and travel times of a table of stops: from its coordinates, its matrices and the speed."""

import numpy as np

from routebound.instances.core.located import distances_between
from routebound.instances.schema.draft import Draft
from routebound.instances.schema.reading import Reading, Tabular
from routebound.instances.tables.matrices import Matrix, read_matrix
from routebound.instances.tables.scales import Trips
from routebound.instances.tables.stops import Stops
from routebound.instances.text.files import naming
from routebound.instances.text.sheet import Sheet
from routebound.instances.values.errors import InputError
from routebound.instances.values.numbers import Floats, show

MATRICES = "distances", "durations"


class Travel:
    def __init__(self, stops: Stops, beside: dict[str, Sheet], reading: Reading) -> None:
        self._stops, self._sheets, self._speed = stops, beside, reading.speed
        self._matrices: dict[str, Matrix] = {}
        for key in (key for key in MATRICES if key in beside):
            with naming(beside[key].source):
                self._matrices[key] = read_matrix(beside[key], key, stops, reading.decimal, reading.units.get(key))
        if "durations" in reading.units and "durations" not in beside:
            raise InputError("--unit durations: there is no table of durations; --durations gives one")
        if not self._matrices and not stops.axes:
            cause = (
                "the header has no x and y, nor latitude and longitude; name them with --column, or give --distances"
            )
            raise stops.table.fault(stops.table.header, cause)
        self._by_place = "distances" not in beside and bool(stops.axes)
        self._in_degrees = self._by_place and "lat" in stops.table
        self.trips = self._trips()

    def _from_depot(self) -> Floats:
        if not self._by_place:
            return self._matrices["distances"].values[0, 1:]
        places = self._stops.places()
        return distances_between(places[:1], places[1:], self._in_degrees).ravel()

    def _trips(self) -> Trips:
        if self._by_place:
            self._stops.require_places()
        if durations := self._matrices.get("durations"):
            return Trips(durations.values[0, 1:], durations.unit, True)
        is_real = self._speed is not None or self._in_degrees
        with np.errstate(all="ignore"):  # coordinates out of range are refused later, by name
            return Trips(self._from_depot() * 60 / (self._speed or 60), "min" if is_real else None, False)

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
        unit = distances.unit if distances else stops.table.units.get("x")
        if unit == "m" and are_minutes and (self._speed or 0) < 1000:
            cause = "the distances are in metres, and so --speed is in metres an hour: for 30 km/h, give 30000"
            raise InputError(cause + "; or give OSRM's reply as --durations too" * (is_reply and tabular.has_durations))

    def add_to(self, draft: Draft, tabular: Tabular) -> None:
        data, stops, source = draft.data, self._stops, self._stops.table.sheet.source
        for key, matrix in self._matrices.items():
            data[key], draft.lines[key,] = matrix.values.tolist(), self._sheets[key].source
            draft.notes += matrix.notes
            draft.tables += matrix.tables
        draft.facts |= {"distances": self._distances(), "travel_times": self._times(tabular)}
        if "distances" not in data and not stops.axes:
            data["distances"] = data.pop("durations")
            draft.notes.append(f"{source}: there are no distances, so the durations stand for them")
        draft.notes += [f"{source}: distances are kilometres as the crow flies, not by road"] * self._in_degrees
        if self._speed is not None:
            draft.put("speed", self._speed / 60, "--speed")
        elif not self.trips.are_given and stops.has_windows and not tabular.has_defaults:
            is_real = not stops.times.lack_unit or "coordinates" in data
            draft.notes += [f"{source}: without --speed, a vehicle covers a distance of 60 in an hour"] * is_real

    def _distances(self) -> str:
        if matrix := self._matrices.get("distances"):
            return f"{self._sheets['distances'].name} ({matrix.unit or 'no unit stated'})"
        if not self._by_place:
            return "the travel times"
        return "as the crow flies (km)" if self._in_degrees else "straight lines between x and y"

    def _times(self, tabular: Tabular) -> str:
        if matrix := self._matrices.get("durations"):
            assumed = "in the unit of the windows" if self._stops.times.lack_unit else "min, assumed"
            return f"{self._sheets['durations'].name} ({matrix.unit or assumed})"
        if self._speed is not None:
            return f"a distance of {show(self._speed)} in an hour"
        return "by the vehicles' own speeds" if tabular.has_defaults else "equal to the distances"
