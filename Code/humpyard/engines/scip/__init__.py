"""The shift-level relaxation, solved by SCIP: for bounds, and to guide the crew search."""
