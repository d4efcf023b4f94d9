"""The rule and the tabu search of `tdvrpm`."""
