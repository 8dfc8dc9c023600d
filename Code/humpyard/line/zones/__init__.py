"""Rescheduling after a delay: trains hold zones, one train a zone at a time."""
