"""Repair a plan after events, on CP-SAT."""
