"""Branch-cut-and-price on the route model, which is set partitioning with a column for each route."""
