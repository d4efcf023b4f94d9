"""Dual ascent: a bound from a price for each customer, with no LP."""
