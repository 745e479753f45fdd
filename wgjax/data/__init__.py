"""Samples, their files, and the bundled data sets."""
