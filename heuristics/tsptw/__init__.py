"""The search and the dynamic program of `tsptw`."""
