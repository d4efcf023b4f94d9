"""How many exported files HiGHS proves by itself, from their starts, with and without `reduce`."""

import tempfile
import time
from pathlib import Path

import highspy
from harness import cases, fail_on, parser, tabulate
from tables import seconds, share, show

import routebound

CUT_TO = 50  # customers of Solomon's
TITLES = {"A": "Set A, up to 45 nodes", "solomon": f"R101 to R112, cut to {CUT_TO} customers"}


def on_highs(files, limit):
    highs = highspy.Highs()
    highs.silent()
    for option, value in {"threads": 1, "mip_rel_gap": 0.0, "time_limit": float(limit)}.items():
        highs.setOptionValue(option, value)
    highs.readModel(str(files.model))
    highs.readSolution(str(files.start), 0)
    highs.run()
    return highs.getModelStatus() == highspy.HighsModelStatus.kOptimal, highs.getObjectiveValue(), highs.getRunTime()


def measure(job):
    case, limit = job
    instance, row = case.read(), {"set": case.path.parent.name, "instance": case.name}
    if row["set"] == "solomon":
        instance = instance.part(instance.customers[:CUT_TO], instance.fleet.vehicles)
    with tempfile.TemporaryDirectory() as folder:
        for name, reduce in (("plain", False), ("reduced", True)):
            begun = time.monotonic()
            files = routebound.export(instance, Path(folder, f"{name}.lp"), start_for="highs", reduce=reduce)
            row |= {f"{name} export s": time.monotonic() - begun, f"{name} variables": files.variables}
            row |= dict(zip((f"{name} proved", f"{name} cost", f"{name} s"), on_highs(files, limit), strict=True))
    return row


given = parser(__doc__, seconds=30).parse_args()
chosen = cases(given.data, "A/A-n3*", "A/A-n4[45]*", "solomon/R1*", only=given.only)
rows, table = tabulate(given, measure, [(case, given.seconds) for case in chosen]), []
for name in dict.fromkeys(row["set"] for row in rows):
    own = [row for row in rows if row["set"] == name]
    left = [row["reduced variables"] / row["plain variables"] for row in own]
    table.append({"Instances": TITLES[name], "Proved as exported": share(row["plain proved"] for row in own)})
    table[-1]["With `--reduce`"] = share(row["reduced proved"] for row in own)
    table[-1]["Variables left"] = f"{100 * min(left):.0f} to {max(left):.0%}"
    table[-1]["Slowest reduction"] = seconds(max(row["reduced export s"] for row in own))
show(table)
fail_on(row["instance"] for row in rows if row["reduced proved"] and row["reduced cost"] > row["plain cost"] + 1e-4)
