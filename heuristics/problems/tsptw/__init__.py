"""The search of `tsptw`."""
