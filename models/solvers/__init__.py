"""HiGHS and CBC behind one interface."""
