"""A plan's workbook: its layout, its reader and its writer."""
