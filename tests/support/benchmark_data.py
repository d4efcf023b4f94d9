"""A folder laid out like that of the public benchmark files, with tiny made-up instances under their names."""

import networkx as nx
from samples import SOLOMON, TSPTW, VRPLIB, dabia, town

import routebound


def _iori():
    rows = [f"{k} {7 * k % 23} {11 * k % 17} {k and 5 + k}" for k in range(7)]
    items = ["0 0", *(f"{k} 1 10 5" for k in range(1, 7))]
    return "\n".join(["6 --- number of customers", "2 --- vehicles", "6 --- items", "90 40 20", *rows, *items])


def _solomon():
    """As many customers as the published plans for RC108 have."""
    rows = (f"{k} {k % 10} {k // 10} 1 0 1000 1\n" for k in range(1, 101))
    return SOLOMON.replace("3         20", "25 50").partition("    1      2")[0].replace("100 ", "2000 ") + "".join(
        rows
    )


TSPLIB = "TYPE: TSP\nDIMENSION: 4\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 3 0\n3 3 4\n4 0 4\nEOF\n"
FILES = {
    "solomon": {
        "C101.txt": SOLOMON,
        "R101.txt": SOLOMON,
        "RC101.txt": SOLOMON,
        "RC108.txt": _solomon(),
        "R204.txt": SOLOMON,
    },
    "cvrplib": {
        "A/A-n32-k5.vrp": VRPLIB,
        "E/E-n22-k4.vrp": VRPLIB,
        "E/E-n101-k8.vrp": VRPLIB,
        "X/X-n101-k25.vrp": VRPLIB,
    },
    "homberger": {"C1_10_1.txt": SOLOMON, "C1_10_4.txt": SOLOMON},
    "ortec": {"day.txt": SOLOMON},
    "2l_cvrp": {"2l_cvrp0101.txt": _iori(), "2l_cvrp0201.txt": _iori()},
    "tsptw": {"Dumas/n20.txt": TSPTW, "AFG/rbg.tw": TSPTW, "SolomonPotvinBengio/rc.txt": TSPTW},
    "fleets": {"cmt/CMT6.vrp": VRPLIB, "golden/HVRP13.json": VRPLIB},
    "tdvrptw": {"R101_25.json": dabia(), "R111_100.json": dabia()},
    "trips": {"C201R0.25.vrp": VRPLIB},
    "shipments": {"lc101.txt": SOLOMON},
    "tsplib": {"four.tsp": TSPLIB},
}


def lay_out_data(data):
    """Each best-known value is the cost of the customers in their own order."""
    for folder, files in FILES.items():
        values = ["name,value"]
        for name, text in files.items():
            (path := data / folder / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
            customers = list(
                (instance := routebound.read(path, rounding="exact" if folder == "fleets" else None)).customers
            )
            plan = [customers[k : k + 50] for k in range(0, len(customers), 50)]
            cost = routebound.check(instance, [{"customers": route, "load": []} for route in plan]).objective
            values.append(f"{name.removesuffix(path.suffix) if path.suffix != '.tw' else name},{cost}")
        (data / folder / "best_known.csv").write_text("\n".join(values) + "\n")
    (data / "vrpsolvereasy.csv").write_text("name,seconds\nC101,0.1\nR101,\n")
    (data / "streets").mkdir()
    nx.write_graphml(town(), data / "streets" / "town.graphml")
