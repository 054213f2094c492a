"""The speed targets, one subject to a module. Each subject has a generator, `rows()`."""
