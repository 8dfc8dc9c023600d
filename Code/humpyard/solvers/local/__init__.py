"""A compiled local search that removes overloads from a schedule."""
