"""The computed sentences of the two reports, which must be true of any family's file."""
