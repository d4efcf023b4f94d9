"""Numbers, names and times of day, their limits, and the error for bad input."""
