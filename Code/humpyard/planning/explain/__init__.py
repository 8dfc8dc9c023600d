"""Say why a yard has no plan and what to change, or why its peak cannot be lower."""

from humpyard.planning.explain.explanation import Explanation
from humpyard.planning.explain.findings import Conflict, Repair
from humpyard.planning.explain.verb import explain

__all__ = ["Conflict", "Explanation", "Repair", "explain"]
