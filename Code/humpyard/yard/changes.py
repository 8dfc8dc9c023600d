"""Change a site's tracks, for what-if scenarios and for repairs."""

from dataclasses import replace
from itertools import count, islice

from humpyard.yard.parts import Site, Track
from humpyard.yard.stays import track_lengths
from humpyard.yard.validation.faults import LARGEST_COUNT, is_whole


def with_track_count(site: Site, tracks: int) -> Site:
    """Named tracks that are added are as long as the longest. The shortest go first."""
    if not site.named_tracks or not isinstance(tracks, int) or tracks < 0:
        return replace(site, tracks=tracks)
    lengths, taken = track_lengths(site), {track.name for track in site.named_tracks}
    longest_first = sorted(range(len(lengths)), key=lambda rank: -lengths[rank])
    kept = [site.named_tracks[rank] for rank in sorted(longest_first[:tracks])]
    names = (name for number in count(1) if (name := f"new {number}") not in taken)
    longest = site.named_tracks[longest_first[0]].length
    added = [Track(name, longest) for name in islice(names, tracks - len(kept))]
    return replace(site, tracks=tracks, named_tracks=(*kept, *added))


def with_track_length(site: Site, name: str, metres: float | None) -> Site:
    tracks = [replace(t, length=metres) if t.name == name else t for t in site.named_tracks]
    return replace(site, named_tracks=tuple(tracks))


def with_site_length(site: Site, metres: float | None) -> Site:
    """Every track is so long. Tracks that had no names take those that a plan would give them."""
    names = [track.name for track in site.named_tracks]
    if not names and is_whole(site.tracks, 0, LARGEST_COUNT):
        names = [f"{site.name}_{number}" for number in range(1, site.tracks + 1)]
    return replace(site, named_tracks=tuple(Track(name, metres) for name in names))
