"""One evolution loop, the ways of selecting that run on it, and plans as its individuals."""
