"""The local search with crews: it gives each job its agents, and calls in as few as it can."""
