"""Lower bounds for a whole problem. Each says what it assumes, and stands aside otherwise."""
