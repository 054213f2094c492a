"""The notebooks' computed sentences. Those of the two reports must be true of any family's file."""
