"""The tables of the four source papers, recomputed."""
