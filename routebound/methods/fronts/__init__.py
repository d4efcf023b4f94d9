"""The ways to find and prove a Pareto front."""
