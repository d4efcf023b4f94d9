"""The compact models of `tsptw`."""
