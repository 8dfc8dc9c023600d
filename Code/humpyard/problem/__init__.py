"""A yard as a scheduling problem: jobs, precedences, resources and their uses.

``translate.py`` is the only place that knows what a hump is. All that solves reads its result.
"""
