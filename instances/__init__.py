"""What the problems are: data, travel times, plans, the checker, files and generators."""
