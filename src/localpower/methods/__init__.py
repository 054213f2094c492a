"""One module for each way to get a probability, and the searches for a sample size."""
