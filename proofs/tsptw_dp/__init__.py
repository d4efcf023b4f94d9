"""The dynamic program for a single tour, and its bounds."""
