"""The default engine's searches. Each frees some jobs, has CP-SAT place them, and goes on."""
