"""Hides SciPy from the processes that tests start. See `plain_processes` in conftest.py."""

raise ModuleNotFoundError("No module named 'scipy'", name="scipy")
