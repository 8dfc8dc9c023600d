"""Walks bind consecutive jobs only, and a job on a third site may be a short cut."""

from collections.abc import Mapping
from itertools import permutations

Walks = Mapping[tuple[str, str], int]
"""The minutes from one site to another, where that is more than none."""


def least_walks(walks: Walks, shortest_job: Mapping[str, int]) -> Walks:
    """The least time between any two jobs of an agent, whatever is done in between.

    ``shortest_job`` has the sites on which the agent works, each with its briefest job's minutes.
    """
    least = {pair: walks.get(pair, 0) for pair in permutations(shortest_job, 2)}
    for stop, minutes in shortest_job.items():
        for origin, destination in least:
            if stop not in (origin, destination):
                detour = least[origin, stop] + minutes + least[stop, destination]
                least[origin, destination] = min(least[origin, destination], detour)
    return {pair: minutes for pair, minutes in least.items() if minutes}
