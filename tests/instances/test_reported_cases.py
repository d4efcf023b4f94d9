"""Files as people bring them. Each folder has a `command`, and its right outcome in `expect.json`."""

import json
import re
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

import routebound
from routebound import InputError
from routebound.cli import app

pytestmark = pytest.mark.usefixtures("messages_with_flags")

REPORTS = Path(__file__).parent.parent / "cases" / "reports"
# By case, the words of the refusal that name the cause.
REFUSED = {
    "cancelled-order-served": ["'status'", "'cancelled'", "Delete the rows"],
    "delivery-date-ignored": ["'delivery date'", "2026-03-02", "2026-03-03"],
    "delivery-taken-for-closing-time": ["--column 'demand=delivery'"],
    "equipment-column-in-both-tables": [
        "stops.csv: the column 'refrigerated'",
        "'fleet.refrigerated'",
        "vehicle_types",
    ],
    "finish-by-advised-as-latest-start": ["'latest finish'", "'closes' is the latest start", "take it off first"],
    "kilometre-rules-on-minutes": ["'range (km)'", "'cost per km'", "give --distances"],
    "lower-upper-windows-ignored": ["--column 'opens=lower'", "--column 'closes=upper'"],
    "pallets-against-kilograms": ["'pallets' in stops.csv", "'max kg' in vehicles.csv"],
    "penalty-column-ignored": ["--column 'prize=penalty'"],
    "pickup-rows-loaded-at-depot": ["'type' holds 'pickup'"],
    "required-stops-left-out": ["'required'", "its 'prize' is empty"],
    "second-depot-by-name": ["could both be the depot"],
    "skills-refusal-hides-vehicle-types": ["'skills'", "'vehicle_types' of the stops"],
    "travel-duration-read-as-service": ["'Duration (driving min)'", "Travel times come from"],
    "unit-square-rounded-to-zero": ["wipes out", "--rounding exact"],
    "utc-windows-beside-local-shifts": ["'earliest' is in UTC", "'shift' is in no stated time zone"],
    "vehicle-off-the-road-used": ["vehicles.csv: line 1: the column 'active'"],
}
# By case, which of the options in its refusal give the right objective.
FOLLOWED = {
    "delivery-taken-for-closing-time": r"--column '[^']*'",
    "lower-upper-windows-ignored": r"--column '[^']*'",
    "penalty-column-ignored": r"--column '[^']*'",
    "pickup-rows-loaded-at-depot": r"--column '[^']*'",
    "second-depot-by-name": r"--depot 'Depot'",
    "travel-duration-read-as-service": r"--ignore '[^']*'",
    "unit-square-rounded-to-zero": r"--rounding exact",
}
COMMANDS = {case.name: (case / "command").read_text().split() for case in sorted(REPORTS.iterdir())}


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def assert_right(case, *options):
    command = COMMANDS[case]
    limit = ["--time-limit", 60] if command[0] == "solve" else []
    result = json.loads(run(*command, *options, *limit, "--json"))
    assert result["status"] == "optimal" if command[0] == "solve" else result["valid"]
    assert result["objective"] == pytest.approx(json.loads(Path("expect.json").read_text())["objective"])
    assert "'Roads' was passed over" not in " ".join(result["notes"])


@pytest.mark.parametrize("case", [case for case in COMMANDS if case not in REFUSED and "solve" in COMMANDS[case]])
def test_a_case_is_solved(case, monkeypatch):
    monkeypatch.chdir(REPORTS / case)
    assert_right(case)


@pytest.mark.parametrize("case", REFUSED)
def test_a_case_is_refused_by_its_cause(case, monkeypatch):
    monkeypatch.chdir(REPORTS / case)
    assert json.loads(Path("expect.json").read_text())["naming_the_cause_will_do"]
    with pytest.raises(InputError) as error:
        run(*COMMANDS[case])
    assert [words for words in REFUSED[case] if words not in str(error.value)] == []
    if case in FOLLOWED:
        assert_right(case, *shlex.split(" ".join(re.findall(FOLLOWED[case], str(error.value)))))
    elif "closes" in str(error.value):
        assert "--column" not in str(error.value)


@pytest.mark.parametrize("case", [case for case in COMMANDS if COMMANDS[case][0] == "check"])
def test_a_plan_is_checked(case, monkeypatch):
    monkeypatch.chdir(REPORTS / case)
    assert_right(case)


@pytest.mark.parametrize("case", ["streets-closed-to-vehicles", "streets-next-morning-misses-rush"])
def test_the_only_tour_on_streets_takes_25_minutes(case, monkeypatch, tmp_path):
    monkeypatch.chdir(REPORTS / case)
    run(*COMMANDS[case][:-1], out := tmp_path / "town.json")
    assert routebound.check(out, [["Mill"]]).objective == pytest.approx(25, abs=1e-3)


def test_a_speed_limit_in_words(monkeypatch, tmp_path):
    monkeypatch.chdir(REPORTS / "maxspeed-text")
    run(*COMMANDS["maxspeed-text"][:-1], out := tmp_path / "town.json")
    speeds = [speed for edge in json.loads(out.read_text())["edges"] for speed in edge["speeds"]]
    assert speeds == pytest.approx([50 / 60] * len(speeds), rel=1e-6) and speeds
