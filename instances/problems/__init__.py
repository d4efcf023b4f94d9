"""Each problem's instance, part of the checker, schema and generator."""
