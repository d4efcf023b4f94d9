"""The formulations of `td-bo-vrptw`."""
