"""Pareto fronts: exact ones, searched ones, and their measures."""
