"""Lengths of trains and tracks, as the sizes of uses and units.

Units of one size are interchangeable, which a track that is out of service for a while is not.
Where there are such tracks, sizes are finer than centimetres, and each has one of its own.
"""

from humpyard.problem.calendar import NEVER
from humpyard.yard.parts import Site, Track, centimetres
from humpyard.yard.yard import Yard


def size_of(yard: Yard, metres: float) -> int:
    return centimetres(metres) * (1 + len(yard.disruptions.track_outages))


def track_size(track: Track) -> int:
    """In a yard with no track out of service."""
    return NEVER if track.length is None else centimetres(track.length)


def track_sizes(yard: Yard, site: Site) -> dict[str, int]:
    """By named track."""
    outages = yard.disruptions.track_outages
    ranks = {track: rank for rank, (name, _, track) in enumerate(outages, 1) if name == site.name}
    return {
        track.name: track_size(track) * (1 + len(outages)) + ranks.get(track.name, 0)
        for track in site.named_tracks
    }
