"""Generalised linear models: a design, a family of responses and a link."""
