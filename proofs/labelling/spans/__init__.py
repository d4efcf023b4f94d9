"""Pricing where travel depends on the clock and vehicles wait or leave late. A label is a span of departures."""
