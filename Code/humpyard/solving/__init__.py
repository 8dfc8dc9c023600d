"""Solver plumbing shared by the yard and the line: limits, progress, Ctrl-C, licences."""
