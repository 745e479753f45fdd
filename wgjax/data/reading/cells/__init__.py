"""Columns of cells, and the numbers, durations and dates that people type into them."""
