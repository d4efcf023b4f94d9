"""The ways to spend a run's time."""
