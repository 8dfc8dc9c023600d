"""Three models of the line that feeds the yard."""
