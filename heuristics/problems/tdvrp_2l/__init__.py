"""The route rule, the loading oracle and the heuristics of `2l-tdvrp`."""
