"""Branch, cut and price over the route model: bounds and proofs for any problem with a route rule."""
