"""The rule of `vrptw`."""
