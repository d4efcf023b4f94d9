"""Pyomo formulations, the solver bridge, and model files."""
