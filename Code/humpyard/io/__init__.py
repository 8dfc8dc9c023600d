"""Workbooks and CSV files in and out, and safe writing."""
