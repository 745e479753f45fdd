"""Baselines, generators, their properties and their names."""
