"""The verbs: solve, explain, replan, sweep."""
