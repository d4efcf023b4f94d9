"""Use each dependency once through the installed package, from an empty folder."""

import json
import subprocess
import sys
from pathlib import Path

import networkx as nx
import openpyxl

import routebound
from routebound.cli.terminal import _live
from routebound.run.result import Progress

STOPS = [("name", "lat", "lon", "demand"), ("Depot", 47.3, 8.5, 0), ("Mill", 47.3, 8.51, 1), ("Dairy", 47.31, 8.5, 1)]
MODEL = "--formulation", "tight", "--no-warm-start"  # so that little is compiled


def command(*arguments: str, code: int = 0) -> subprocess.CompletedProcess[str]:
    done = subprocess.run([sys.executable, "-m", "routebound", *arguments], capture_output=True, text=True)
    assert done.returncode == code and "Traceback" not in done.stderr, f"routebound {arguments}\n{done.stderr}"
    return done


def command_line() -> None:
    assert "--time-limit" in command("solve", "--help").stdout
    assert command("--version").stdout.startswith("routebound")
    assert "Missing argument" in command("solve", code=2).stderr
    assert "Missing option" in command("convert", "example:city", code=2).stderr
    with _live() as listen:  # only a terminal would get here
        listen(Progress(seconds=0, stage="smoke", objective=None, bound=None, gap=None, vehicles=None))


def models() -> None:
    routebound.write(routebound.generate("vrptw", customers=5, seed=1), "five.json")
    printed = command("solve", "five.json", *MODEL, "--json", "--out", "plan.html").stdout
    assert printed.startswith("{"), f"--json printed something else first: {printed[:80]!r}"
    result = json.loads(printed)
    assert result["status"] == "optimal" and "<svg" in Path("plan.html").read_text("utf-8")
    by_cbc = routebound.solve("five.json", formulation="tight", warm_start=False, solver="cbc")
    assert abs(by_cbc.objective - result["objective"]) < 1e-6
    assert routebound.to_pulp(routebound.build_model("five.json", "tight")).numConstraints()
    assert routebound.bench(["five.json"], {"theirs": lambda *_, **__: result}, jobs=1).rows[0].status == "feasible"


def streets_and_kernels() -> None:
    book, graph = openpyxl.Workbook(), nx.Graph(crs="EPSG:4326")
    for row in STOPS:
        book.active.append(row)
    book.save("stops.xlsx")
    graph.add_nodes_from((name, {"x": lon, "y": lat}) for name, lat, lon, _ in STOPS[1:])
    nx.add_cycle(graph, list(graph), length=1200, maxspeed="50")
    nx.write_graphml(graph, "town.graphml")
    instance = routebound.from_streets("town.graphml", "stops.xlsx")
    assert abs(routebound.solve(instance, method="tabu").objective - 60 * 3.6 / 50) < 1e-4


def fronts() -> None:
    measures = routebound.compare({"wide": [(1, 3), (3, 1), (2, 2)], "poor": [(3, 3)]}).measures
    assert measures["wide"].hypervolume > measures["poor"].hypervolume


if __name__ == "__main__":
    for check in (command_line, models, fronts, streets_and_kernels):
        check()
        print(f"{check.__name__}: passed", flush=True)
