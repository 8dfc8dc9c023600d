"""The fewest shifts."""
