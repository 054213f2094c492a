"""The build: what the Makefile calls. docs/reproducing.md describes it."""
