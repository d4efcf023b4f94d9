"""Dynamic programs over the sets of a few customers."""
