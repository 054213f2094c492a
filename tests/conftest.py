"""Settings for every test."""

import gc

# Imports and sympy make millions of lasting objects, which the collector would scan every 700.
gc.set_threshold(100_000)
