"""Objectives, solvers, starting values, statuses and batch execution."""
