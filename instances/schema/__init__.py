"""What every reader produces, and how it is validated."""
