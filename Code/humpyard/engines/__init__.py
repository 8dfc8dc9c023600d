"""All that touches a solver, the list scheduler, the bounds, and the budget that they spend."""
