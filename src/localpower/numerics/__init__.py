"""Numerical and symbolic methods, which know no statistics and no file."""
