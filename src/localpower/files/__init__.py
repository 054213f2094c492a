"""Text in, checked values out: family files, formulas and columns of data."""
