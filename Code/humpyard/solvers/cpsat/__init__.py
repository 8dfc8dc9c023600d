"""The CP-SAT model of a subproblem: its variables, its constraints and its objectives."""
