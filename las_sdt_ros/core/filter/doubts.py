"""When a track may be wrong, and when a fresh start knows better."""

from ..belief.labels import BLOCKED, SUDDEN
from ..blocks.clock import WIDE_OFFSET
from ..verdict import LINEAR_LIMIT
from .observation import Start
from .track import MOST_PASSES, Track

# A track with this many times the stated variance gives way to a start that finds more paths clear.
_STRAINED = 2.0


def is_in_doubt(track: Track) -> bool:
    """Whether it needs so many faults, passes or sigmas that it may be elsewhere."""
    best, paths = track.beam.at(0), track.paths
    anchors, faulty, reads_short, lasts = paths.reached(), paths.faulty(best), False, False
    for slot in range(paths.count):
        reads_short |= best.mean[paths.index(slot) + 2] < 0
        lasts |= best.labels[slot] == BLOCKED
    spread = track.vagueness - 2 * track.mirror.held()
    if track.mirror.can_be_settled() or spread > LINEAR_LIMIT * track.farthest**2:
        return True
    strains = track.height_trust > 0.5 and track.clock.offset_beyond(best, WIDE_OFFSET) > 0
    if strains or (track.probation > 0 and faulty > 0):
        return True
    if 2 * track.passes > MOST_PASSES or best.evidence[0] > 1.5 * anchors + 3:
        return True
    # Reflections can lengthen many paths by chance, but they shorten none and do not last.
    by_chance = not (reads_short or lasts or 2 * faulty > anchors)
    unchecked = anchors - faulty <= track.layout.dimensions + 1 or 2 * faulty >= anchors
    return faulty + reads_short > 1 and unchecked and not by_chance


def is_contradicted(track: Track) -> bool:
    """Whether most of this round's paths are suddenly wrong."""
    best, sudden = track.beam.at(0), 0
    for i in range(track.receptions.count):
        sudden += best.verdicts[i] >= 0 and best.verdicts[i] % 3 == SUDDEN
    return 2 * sudden > track.receptions.in_use(0, track.receptions.count) > 1


def is_overruled(track: Track, start: Start) -> bool:
    """Whether a start has found out what the track took on trust, with all that followed."""
    anchors, faulty = track.paths.reached(), track.paths.faulty(track.beam.at(0))
    # Faults so soon may be excuses for a first round that was wrong.
    if track.probation > 0 and faulty > 0 and start.clear_anchors >= anchors:
        return True
    if track.toa.white.variance > _STRAINED and start.clear_anchors > anchors - faulty + 1:
        return True
    finds_side = start.knows_side and track.mirror.can_be_settled()
    return finds_side or (start.doubts_height and not track.height.is_faulty())


def of_height(track: Track) -> float:
    """A variance of z, if only a large offset lets the ranges agree with a measured height."""
    best, paths = track.beam.at(0), track.paths
    is_checked = paths.reached() - paths.faulty(best) > track.layout.dimensions + 1
    if is_checked or track.height_trust < 0.5:
        return 0.0
    # An offset stands for a height about twice its size.
    return (2 * track.clock.offset_beyond(best, 3.0)) ** 2
