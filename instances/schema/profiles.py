"""The key `profiles`: matrices for the vehicle types that drive differently."""

from typing import Annotated, Any

from pydantic import BeforeValidator

from routebound.instances.core.fleet import Fleet
from routebound.instances.core.located import Profile
from routebound.instances.schema.records import Amount, FieldError, LocatedRecord, Record
from routebound.instances.values.errors import nearest


class ProfileRecord(Record):
    distances: list[list[Amount | None]] | None = None
    durations: list[list[Amount | None]] | None = None


def _by_name(profiles: Any) -> Any:
    """They may also come as a list, each with its `name`, as resources do."""
    if isinstance(profiles, list) and all(isinstance(each, dict) and "name" in each for each in profiles):
        by_name = {str(each["name"]): {key: own for key, own in each.items() if key != "name"} for each in profiles}
        if len(by_name) == len(profiles):
            return by_name
    return profiles


ProfileRecords = Annotated[dict[str, ProfileRecord] | None, BeforeValidator(_by_name)]


def profiles_of(
    file: LocatedRecord,
    records: ProfileRecords,
    fleet: Fleet,
    takes_durations: bool,
) -> tuple[Profile, ...]:
    records = records or {}
    for number, own in enumerate(fleet.kinds):
        if own.profile is not None and own.profile not in records:
            known = f"the nearest is {nearest(own.profile, list(records))!r}" if records else "'profiles' has none"
            place = ("fleet", "types", number) if own.name else ("fleet",)
            raise FieldError((*place, "profile"), f"there is no profile {own.profile!r:.60}; {known}")
    profiles = []
    for name, record in records.items():
        if record.durations is not None and not takes_durations:
            cause = "travel times follow from the distances and the speeds here; give the type a speed_factor"
            raise FieldError(("profiles", name, "durations"), cause)
        if record.distances is None and record.durations is None:
            raise FieldError(("profiles", name), "a profile needs 'distances', 'durations' or both")
        distances = file.matrix(("profiles", name, "distances"), record.distances)
        profiles.append(Profile(name, distances, file.matrix(("profiles", name, "durations"), record.durations)))
    return tuple(profiles)
