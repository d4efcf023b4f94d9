"""Small vehicles that reload from large ones on the road (Brandstätter 2019)."""
