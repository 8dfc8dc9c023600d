"""The sheets of a plan's workbook: their layout, and how they are read."""
