"""Measurements of size and power, on which the advice rests."""
