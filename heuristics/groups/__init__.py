"""Cutting a plan into groups that can be solved on their own."""
