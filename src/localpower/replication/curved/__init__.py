"""Curved families in which the power of unbiased tests can be computed without expansion."""
