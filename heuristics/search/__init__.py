"""Ruin and recreate under annealing (Christiaens and Vanden Berghe 2020), for any route rule."""
