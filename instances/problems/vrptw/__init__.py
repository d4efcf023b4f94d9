"""Vehicle routing with capacities and hard time windows."""
