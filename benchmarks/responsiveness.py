"""Wall-clock times of whole processes: start-up, compilation, overrun of the time limit, and Ctrl-C."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import routebound

COMMAND = [sys.executable, "-m", "routebound"]
METHODS = ("", "--method search", "--method milp", "--method milp --solver cbc")


def seconds_for(line: str) -> float:
    begun = time.monotonic()
    subprocess.run([*COMMAND, *line.split()], capture_output=True, check=True)
    return time.monotonic() - begun


def seconds_after_ctrl_c(line: str, wait: float) -> float:
    process = subprocess.Popen(
        [*COMMAND, *line.split(), "--json", "--quiet"],
        stdout=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background shell ignores it
    )
    time.sleep(wait)
    begun = time.monotonic()
    process.send_signal(signal.SIGINT)
    assert json.loads(process.communicate()[0])["routes"]
    return time.monotonic() - begun


def main(folder: Path) -> None:
    os.environ["ROUTEBOUND_CACHE_DIR"] = str(folder)

    def instance(problem: str, customers: int) -> Path:
        routebound.write(routebound.generate(problem, customers=customers), folder / f"{problem}-{customers}.json")
        return folder / f"{problem}-{customers}.json"

    print(f"--help: {min(seconds_for('--help') for _ in range(3)):.2f} s")
    for problem in ("tdvrpm", "vrptw", "td-bo-vrptw"):
        tiny, larger = instance(problem, 5), instance(problem, 100)
        first, rest = seconds_for(f"solve {tiny}"), seconds_for(f"solve {larger} --time-limit 8") - 8
        print(f"{problem}: first tiny solve {first:.1f} s, further compilation for a larger one {rest:.1f} s", end=", ")
        print(f"a tiny solve again {seconds_for(f'solve {tiny}'):.1f} s", flush=True)
    print("\n| instance | options | seconds over a limit of 5 | seconds after Ctrl-C at 7 |\n|---|---|---|---|")
    for problem, customers in (("tdvrpm", 25), ("tdvrpm", 300), ("vrptw", 150), ("vrptw", 2000)):
        file = instance(problem, customers)
        for options in METHODS:
            over = seconds_for(f"solve {file} {options} --time-limit 5") - 5
            stop = seconds_after_ctrl_c(f"solve {file} {options} --time-limit 40", 7)
            print(f"| {file.stem} | {options} | {over:.2f} | {stop:.2f} |", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
