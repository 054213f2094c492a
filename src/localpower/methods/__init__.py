"""One module for each way to compute power."""
