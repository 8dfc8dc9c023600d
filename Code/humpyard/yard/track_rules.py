"""Rule 6: there are enough tracks, and each train has one that is long enough."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby, pairwise

from humpyard.errors import suggestion
from humpyard.yard.activity import Violation
from humpyard.yard.clock import show_span, to_datetime
from humpyard.yard.parts import Site, TrainId, in_metres
from humpyard.yard.plan import Plan
from humpyard.yard.rules import Violations
from humpyard.yard.stays import Stay, profile, track_lengths, tracks_given
from humpyard.yard.track_names import first_crowd


def tracks_suffice(plan: Plan) -> Violations:
    for site in plan.yard.sites:
        stays = [stay for stay in plan.stays if stay.site == site.name]
        loads = [(stay.start, stay.end, 1) for stay in stays] + plan.yard.lost_tracks(site.name)
        steps = pairwise(profile(loads))
        for over, run in groupby(steps, key=lambda step: step[0][1] > site.tracks):
            if not over:
                continue
            period = list(run)
            worst, load = max((step[0] for step in period), key=lambda point: point[1])
            present = [stay for stay in stays if stay.start <= worst < stay.end]
            if present:
                usable = max(0, site.tracks - (load - len(present)))
                start, end = period[0][0][0], period[-1][1][0]
                message = (
                    f"{site.name} holds up to {len(present)} trains on {usable} tracks, "
                    f"{show_span(start, end)}: {', '.join(stay.train.label for stay in present)}"
                )
                yield Violation(6, message, present[-1].train.label, to_datetime(start))


def trains_fit_their_tracks(plan: Plan) -> Violations:
    """On a site that names its tracks, each stay has one to itself, and one that is long enough."""
    for site in (site for site in plan.yard.sites if site.named_tracks):
        stays = [stay for stay in plan.stays if stay.site == site.name]
        if given := tracks_given(plan.berths, site):
            faults = _given_tracks(site, stays, plan.served_yard.lengths, given)
        else:
            crowded = plan.peaks[site.name] > site.tracks
            faults = _sought_tracks(site, stays, plan.served_yard.lengths, crowded)
        for stay, fault in faults:
            yield Violation(6, fault, stay.train.label, to_datetime(stay.start))


def _given_tracks(
    site: Site, stays: Sequence[Stay], needs: Mapping[TrainId, int], given: Mapping[TrainId, str]
) -> Iterator[tuple[Stay, str]]:
    lengths, last_on = track_lengths(site), dict[int, Stay]()
    for stay in stays:
        if (name := given.get(stay.train)) is None:
            yield stay, f"has no track on {site.name}"
        elif not stay.track:
            near = suggestion(name, [track.name for track in site.named_tracks])
            yield stay, f"is on track {name!r}, which {site.name} does not have{near}"
        else:
            track, room = f"track {name} of {site.name}", lengths[stay.track - 1]
            if (need := needs[stay.train]) > room:
                yield stay, f"is {in_metres(need)} long, but {track} has {in_metres(room)}"
            before = last_on.setdefault(stay.track, stay)
            if before is not stay and before.end > stay.start:
                yield stay, f"shares {track} with {before.train}"
            last_on[stay.track] = max(before, stay, key=lambda held: held.end)


def _sought_tracks(
    site: Site, stays: Sequence[Stay], needs: Mapping[TrainId, int], crowded: bool
) -> Iterator[tuple[Stay, str]]:
    """Why no tracks were found, unless the site is ``crowded``, which ``tracks_suffice`` says."""
    lengths = track_lengths(site)
    too_long = [stay for stay in stays if needs[stay.train] > max(lengths)]
    for stay in too_long:
        longest = f"the longest track of {site.name} has {in_metres(max(lengths))}"
        yield stay, f"is {in_metres(needs[stay.train])} long, but {longest}"
    if too_long or crowded or all(stay.track for stay in stays):
        return
    spans = [(stay.start, stay.end) for stay in stays]
    ranks = first_crowd(spans, [needs[stay.train] for stay in stays], lengths)
    if crowd := [stays[rank] for rank in ranks]:
        least = min(needs[stay.train] for stay in crowd)
        trains = f"{len(crowd)} trains of {in_metres(least)} or more"
        tracks = f"has tracks that long for {sum(length >= least for length in lengths)}"
        labels = ", ".join(stay.train.label for stay in crowd)
        yield crowd[-1], f"{site.name} holds {trains}, but {tracks}: {labels}"
    else:
        message = f"no way was found to keep each train on one track of {site.name}, long enough"
        yield stays[0], f"{message} for it; if there is one, the plan must name its tracks"
