"""Compiled route rules and the algorithms that run on them."""
