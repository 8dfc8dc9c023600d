"""Time windows, then one folder for each engine."""
