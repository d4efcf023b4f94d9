"""From a Pyomo model, with whatever a user has added, to a solver and back to a plan."""
