"""Milestone 3 on CP-SAT: the fewest shifts."""
