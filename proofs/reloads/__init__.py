"""A bound for `lfvrptw`, from a relaxation in which the two classes do not wait for each other."""
