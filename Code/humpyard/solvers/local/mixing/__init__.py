"""A compiled local search that lowers the wagons re-humped."""
