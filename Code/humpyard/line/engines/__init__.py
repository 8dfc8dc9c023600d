"""The only modules of the line that import a solver."""
