"""Branch-and-cut over arcs, for tours and for plans of a few long routes."""
