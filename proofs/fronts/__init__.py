"""Branch-and-price for a Pareto front whose two objectives are both sums over routes."""
