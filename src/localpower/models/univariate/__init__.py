"""Models of identically distributed observations, each read from a family file."""
