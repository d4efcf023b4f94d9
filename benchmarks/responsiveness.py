"""Wall-clock times of whole processes: start-up, overrun of the time limit, and Ctrl-C."""

import argparse
import json
import re
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from harness import few
from tables import log, seconds, show

import routebound

# -P: the installed package, whose kernels are compiled, and not the checkout in the working folder.
COMMAND = [sys.executable, "-P", "-m", "routebound"]
METHODS = ("", "--method search", "--method milp", "--method milp --solver cbc")


def seconds_for(line: str) -> float:
    begun = time.monotonic()
    subprocess.run([*COMMAND, *line.split()], capture_output=True, check=True)
    return time.monotonic() - begun


def seconds_after_ctrl_c(line: str, wait: float) -> float:
    """Pressed `wait` seconds after the progress first shows a plan."""
    process = subprocess.Popen(
        [*COMMAND, *line.split(), "--json"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background shell ignores it
    )
    next(said for said in process.stderr if re.search(r"incumbent \d", said))
    time.sleep(wait)
    begun = time.monotonic()
    process.send_signal(signal.SIGINT)
    assert json.loads(process.communicate()[0])["routes"]
    return time.monotonic() - begun


def main(given: argparse.Namespace, folder: Path) -> None:
    limit = 0.5 if given.smoke else 5
    routebound.compile("tdvrpm", "vrptw", "td-bo-vrptw")

    def instance(problem: str, customers: int) -> Path:
        routebound.write(routebound.generate(problem, customers=customers), folder / f"{problem}-{customers}.json")
        return folder / f"{problem}-{customers}.json"

    times = {"`--help`": min(seconds_for("--help") for _ in range(3))}
    tiny = [instance(problem, 5) for problem in few(given, ("tdvrpm", "vrptw", "td-bo-vrptw"))]
    times["A tiny solve"], rows = max(seconds_for(f"solve {file}") for file in tiny), []
    for problem, customers in few(given, (("vrptw", 150), ("vrptw", 2000), ("tdvrpm", 25), ("tdvrpm", 300))):
        file = instance(problem, customers)
        for options in few(given, METHODS):
            over = seconds_for(f"solve {file} {options} --time-limit {limit}") - limit
            stop = seconds_after_ctrl_c(f"solve {file} {options} --time-limit 40", limit)
            rows.append({"instance": file.stem, "options": options, "over": over, "stop": stop})
    times["Over the time limit"] = max(0.0, *(row["over"] for row in log(rows)))
    times["From Ctrl-C to the plan"] = max(row["stop"] for row in rows)
    show({"What": what, "Time": seconds(value)} for what, value in times.items())


if __name__ == "__main__":
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--smoke", action="store_true", help="a few short runs, to see that the script works")
    with tempfile.TemporaryDirectory() as name:
        main(arguments.parse_args(), Path(name))
