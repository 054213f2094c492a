"""Exponential families, general densities and GLMs, behind the protocol in `base`."""
