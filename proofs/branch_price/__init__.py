"""Branch, cut and price on the route model."""
