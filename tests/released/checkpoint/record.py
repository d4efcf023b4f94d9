"""Wrote the files beside it, in version 1 of the checkpoint format. They are promises, so never write them again.

It ran in this folder.
"""

import signal

import routebound


def stop_near_the_end(progress):
    if progress.subproblems and progress.subproblems[0] >= 12:
        signal.raise_signal(signal.SIGINT)


day = routebound.generate("vrptw", style="day", customers=20, seed=8)
routebound.write(day, "instance.json")
print(routebound.solve(day, formulation="routes", checkpoint="day.checkpoint", progress=stop_near_the_end))
