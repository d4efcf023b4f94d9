"""The compact model of `vrptw`."""
