"""The searches for a yard that mixes wagons, or has blocks."""
