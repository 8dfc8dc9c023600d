"""What a yard and a plan are, and the checker. No solver, no files."""
