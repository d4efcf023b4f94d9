"""The search of `lfvrptw`, and the paper's matheuristic. Both work on one compiled form of a plan."""
