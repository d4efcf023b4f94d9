"""Models, starts and solutions as files for other solvers."""
