"""The search: SISR, for any route rule.

SISR (slack induction by string removals; Christiaens and Vanden Berghe 2020) is ruin and recreate under simulated
annealing. Read the modules in this order:

    driver             the schedule of a run: coolings, fleet minimisation, the race, when to recombine
    annealer           the plans and the route pool as Python sees them, and one slice of iterations
    anneal             the kernel of a slice: ruin, recreate, accept or undo
    string_removal     the ruin: adjacent string removal
    greedy_insertion   the recreation: greedy insertion with blinks, on `insertion` and `granular`

These are additions to the paper:

    granular           granular neighbourhoods that learn
    two_opt_star       2-opt* between ruined routes
    swap_star          SWAP*
    penalties          adaptive penalties for overload
    vehicle_types      a mixed fleet
    mixes              which mix of vehicles the driver tries next
    durations          a route's duration in constant time
    recombination      `set_partitioning` over the route `pool`, with `neighbour_columns` and `dives`
    companions, steering, asking    a user's lists of customers, constraints on arcs, and `accept`
"""
