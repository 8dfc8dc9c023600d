"""The search for good plans. Its inner loops run as Python, or compiled by numba."""
