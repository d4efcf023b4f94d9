"""What a second worker, a checkpoint and a long time limit do to the time of a proof. Fails if the optima differ."""

import math
import signal
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean

from harness import Case, cases, fail_on, few, parser
from tables import seconds, show

import routebound

EASY_SECONDS, SHORT_LIMIT = 10, 20
KILL_SECONDS = 40  # a checkpoint is written every 30


def time_of(result: routebound.Result) -> str:
    return seconds(result.seconds) if result.status == "optimal" else "open"


def differ(*results: routebound.Result) -> bool:
    """Whether one's bound contradicts another's plan."""
    return max(each.bound for each in results) > min(each.objective for each in results) * (1 + 1e-6)


def workers(chosen: list[Case], limit: float) -> list[str]:
    rows, wrong = [], []
    for case in chosen:
        one, two = (routebound.solve(case.read(), time_limit=limit, workers=count) for count in (1, 2))
        ratio = one.seconds / two.seconds if one.status == two.status == "optimal" else ""
        rows.append({"Instance": case.name, "One worker": time_of(one), "Two": time_of(two), "Times as fast": ratio})
        wrong += [case.name] * differ(one, two)
    show(rows)
    return wrong


def killed(chosen: list[Case], limit: float) -> list[str]:
    rows, wrong = [], []
    for case in chosen:
        with tempfile.TemporaryDirectory() as folder:
            file, checkpoint = Path(folder, "instance.json"), Path(folder, "checkpoint")
            routebound.write(case.read(), file)
            line = ["solve", file, "--checkpoint", checkpoint, "--time-limit", str(limit), "--quiet"]
            with subprocess.Popen([sys.executable, "-P", "-m", "routebound", *line], stdout=sys.stderr) as first:
                try:
                    first.wait(KILL_SECONDS)
                except subprocess.TimeoutExpired:
                    first.send_signal(signal.SIGKILL)
            size = checkpoint.stat().st_size
            resumed = routebound.solve(file, time_limit=limit, checkpoint=checkpoint)
        whole = routebound.solve(case.read(), time_limit=limit)
        row = {"Instance": case.name, "In one run": time_of(whole), "Checkpoint": f"{size / 1e6:.1f} MB"}
        rows.append(row | {"The second run": time_of(resumed)})
        wrong += [case.name] * differ(whole, resumed)
    show(rows)
    return wrong


def limits(chosen: list[Case], limit: float) -> list[str]:
    ratios, wrong = [], []
    for case in chosen:
        short = routebound.solve(case.read(), time_limit=min(limit, SHORT_LIMIT))
        if short.status == "optimal" and short.seconds <= EASY_SECONDS:
            long = routebound.solve(case.read(), time_limit=limit)
            print(case.name, short.seconds, long.seconds, file=sys.stderr)
            ratios.append(long.seconds / short.seconds)
            wrong += [case.name] * differ(short, long)
    mean = geometric_mean(ratios) if ratios else math.nan
    show([{"Easy proofs": len(ratios), "Times as long": f"{mean:.2f} ({max(ratios, default=mean):.2f})"}])
    return wrong


PARTS = {each.__name__: each for each in (workers, killed, limits)}

if __name__ == "__main__":
    arguments = parser(__doc__, seconds=600)
    arguments.add_argument("part", choices=PARTS)
    given = arguments.parse_args()
    found = cases(given.data, "*/*", only=["solomon/*"] if given.smoke else given.only)
    routebound.solve(found[0].read(), time_limit=min(given.seconds, 2))  # loading the kernels is not counted
    fail_on(PARTS[given.part](few(given, found), given.seconds))
