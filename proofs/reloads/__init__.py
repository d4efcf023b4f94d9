"""A bound for `lfvrptw`, from the route model on a relaxation."""
