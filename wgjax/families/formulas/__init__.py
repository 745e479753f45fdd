"""Baselines and generators from users' formulas."""
