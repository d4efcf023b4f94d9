"""Soft windows under one speed profile, with two objectives (Zhao et al. 2019)."""
