"""Time-dependent routing with rectangular items on the floor, and two objectives (Alinaghian et al. 2017)."""
