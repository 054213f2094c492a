"""Cumulants in, coefficients out. Nothing here knows a model."""
