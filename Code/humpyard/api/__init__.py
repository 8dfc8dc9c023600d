"""The verbs that users call, and their results."""
