"""Lengths of trains and tracks, as the sizes of uses and units.

Units of one size are interchangeable, which a track is not if it is out of service for a while,
or if an instruction names it. Where there are such tracks, sizes are finer than centimetres, and
each has one of its own.
"""

from humpyard.scheduling.parts import NEVER
from humpyard.yard.parts import Site, Track, centimetres
from humpyard.yard.yard import Yard


def size_of(yard: Yard, metres: float) -> int:
    return centimetres(metres) * _sizes_in_a_centimetre(yard)


def _sizes_in_a_centimetre(yard: Yard) -> int:
    return 1 + len(yard.disruptions.track_outages) + len(yard.pinned_tracks)


def track_size(track: Track) -> int:
    """In a yard in which no track has a size of its own."""
    return NEVER if track.length is None else centimetres(track.length)


def track_sizes(yard: Yard, site: Site) -> dict[str, int]:
    """By track, on a site that names its tracks or on which an instruction names one."""
    apart = [(name, track) for name, _, track in yard.disruptions.track_outages]
    apart += yard.pinned_tracks
    ranks = {track: rank for rank, (name, track) in enumerate(apart, 1) if name == site.name}
    tracks = site.named_tracks
    if ranks and not tracks:
        tracks = tuple(map(Track, site.track_names))
    return {
        track.name: track_size(track) * _sizes_in_a_centimetre(yard) + ranks.get(track.name, 0)
        for track in tracks
    }
