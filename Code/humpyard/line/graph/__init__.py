"""Conflict resolution on an alternative graph, for the least makespan."""
