"""The Gurobi engine."""
