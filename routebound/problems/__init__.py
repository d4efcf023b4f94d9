"""The table of problems, and what needs nothing more: reading an instance and checking a plan."""
