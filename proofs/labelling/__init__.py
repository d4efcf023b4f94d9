"""Pricing: the shortest path problem with resource constraints, solved by bidirectional labelling on ng-routes.

A reading order:

    loop.py             the labelling algorithm; labels.py is its store, and graph.py its input
    point_labels.py     labels with one clock. Their dominance rule is in dominance.py
    span_labels.py      labels with a span of departures, under traffic. Theirs is in span_dominance.py
    sieve.py            finds the kept labels that could dominate a label, or be joined to it
    ng_memory.py        the ng-route memory and the state of the rank-1 cuts, which subsets.py follows along a route
    completion.py       completion bounds, which prune labels; span_completion.py has them for spans
    pricer.py           passes put together: heuristic and exact pricing, reduced-cost fixing, enumeration
    fleet.py            one pricer for each vehicle type; lazy_limits.py leaves out the limits that do not bind
"""
