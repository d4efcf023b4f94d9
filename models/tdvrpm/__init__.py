"""The formulations of `tdvrpm`."""
