"""The solvers and bounds of a scheduling problem, and the budget that they share."""
