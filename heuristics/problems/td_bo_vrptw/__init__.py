"""The route rule and the evolutionary methods of `td-bo-vrptw`."""
