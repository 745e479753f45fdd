"""Fits, intervals, the bootstrap, goodness of fit and model comparison."""
