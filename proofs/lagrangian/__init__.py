"""The Lagrangian bound: a dual bound from a multiplier for each customer, with no LP.

    bound.py        the bound's formula, and why it is valid. Read this first
    ascent.py       subgradient steps, which seek the multipliers with the highest bound
    subproblem.py   the Lagrangian subproblem: finding the routes of least reduced cost
    departures.py   an ng-route subproblem for each class of departures, under a longest duration
    ng_routes.py    that subproblem over ng-routes with one resource, by paths.py, labels.py and joining.py
    levels.py       that resource, rounded to whole levels
    priced.py       prices on a vehicle type's other limits, which limits.py lists
    relaxations.py  the choice of the resource, and whether to pay for waiting, which waiting.py measures
    timed.py        the subproblem where a leg's cost depends on the clock, with the help of driving.py
    parameters.py   the tuning constants

The same paths serve column generation:

    pricer.py       as the pricing problem of the relaxed stage
    completion.py   as completion bounds for true pricing

`branch_price/lagrangian_root.py` puts these together at the root of the tree.
"""
