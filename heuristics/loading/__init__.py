"""Whether a route loads: the question, and rectangles on a floor."""
