"""A bound for `lfvrptw`, from a relaxation in which the two classes do not wait for each other.

relaxation.py   each class's routes in that relaxation, and why it is valid. Read this first
detours.py      the lengths of legs that pass the depot or a meeting place
first_bound.py  a Lagrangian bound with one resource, which comes at once
cases.py        the split of all plans by where their transfers are
subproblem.py   a case's Lagrangian subproblem, with the clock, the load and the waiting, by the kernels of labels.py
lp.py           column generation over that subproblem, for small instances
prover.py       the order of the work
parameters.py   the tuning constants
"""
