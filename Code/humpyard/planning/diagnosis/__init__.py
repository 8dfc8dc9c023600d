"""Find where a yard has no plan and the least change that gives it one, and put both in words."""
