"""Fits whose parameters differ by row, through linear predictors."""
