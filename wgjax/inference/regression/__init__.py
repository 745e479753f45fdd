"""Covariates: formulas, their design, and what a fit says at given values of them."""
