"""Samples, file reading, bundled data sets and tables."""
