"""Which anchors a run should have heard and did not, and which it heard but does not know."""

from typing import NamedTuple

import numpy as np
from natsort import natsorted

from ..core.linalg import Array
from ..io.track import Trajectory
from ..pipeline.anchors import Anchors
from ..pipeline.outputs.health import OUT_OF_REACH

UNKNOWN, NEVER_HEARD, SILENT = "unknown", "never heard", "silent"
# The reach is this percentile of the distances at which anchors were heard.
_REACH = 95
# An anchor should be heard within this share of the reach, as reception fades before it ends.
_SURELY = 0.8
# It should also be heard up to this many times as far as it usually was, or on a small site, as the
# others are.
_AS_FAR = 1.05
# If this share of the heard anchors is steady, nothing fades. If of all anchors, the site is small.
_MOST = 2 / 3
# A steady anchor's pauses are within this share of the rounds.
_STEADY = 0.1
# Farther ones are satellites, which set, and whose first place says nothing later (m).
_IN_ORBIT = 1e6
# A silence lasts at least this many of the anchor's usual pauses.
_PAUSES = 10
# It also lasts these seconds, or a quarter of a shorter run.
_SECONDS = 5.0


class Attendance(NamedTuple):
    condition: str = ""  # empty if the anchor is well
    silence: tuple[float, float] | None = (
        None  # the times of its longest one's first and last round
    )


def place_anchors(track: Trajectory, given: Anchors) -> None:
    """Take an anchor file for the run's own. What was heard, and is not in it, is unknown."""
    spellings = {given.spelling(name): name for name in (*track.unknown, *track.heard)}
    track.anchors = {name: at for name, at in track.anchors.items() if name in track.heard}
    track.anchors |= {spellings.get(each.id, each.id): list(each.position) for each in given}
    for name, times in track.heard.items():
        if given.slot(name) is None:
            track.unknown[name] = track.unknown[name] or len(times)


def attendance(track: Trajectory) -> dict[str, Attendance]:
    """By anchor. It is empty for fixes that do not tell what was heard."""
    if not (track.heard or track.unknown):
        return {}
    hearing = _Hearing(track)
    return {
        name: Attendance(UNKNOWN) if name in track.unknown else hearing.judge(name)
        for name in natsorted({*track.heard, *track.anchors, *track.unknown})
    }


class _Hearing:
    """Over the rounds in which anything was heard: an outage of the radio is no anchor's fault."""

    def __init__(self, track: Trajectory) -> None:
        self._anchors = track.anchors
        self._time, counts = np.unique(np.hstack([[], *track.heard.values()]), return_counts=True)
        self._rounds = {x: np.unique(self._time.searchsorted(t)) for x, t in track.heard.items()}
        if not self._rounds:
            return
        self._place = self._places(track)
        # With no fix and few anchors, the robot may have left the place of its last fix far behind.
        self._is_placed = np.isin(self._time, track.time) | (2 * counts >= np.median(counts))
        pauses = (np.diff(np.r_[-1, x, len(counts)]).max() - 1 for x in self._rounds.values())
        steady = sum(each <= _STEADY * len(counts) for each in pauses)
        self._is_steady = steady >= _MOST * len(track.heard)
        self._is_small = steady >= _MOST * len({*track.anchors, *track.heard})
        away = np.hstack([self._distances(name, each) for name, each in self._rounds.items()])
        away = away[away < _IN_ORBIT]
        self._reach = float(np.percentile(away, _REACH)) if len(away) else 0.0

    def _places(self, track: Trajectory) -> Array:
        """Of the robot in each round. With no fix at all, it is amid the anchors that it heard."""
        if len(track.time):
            return track.position_at(self._time)
        heard = [at for name, at in track.anchors.items() if name in track.heard]
        return np.tile(np.mean(heard or [[np.nan] * 3], axis=0), (len(self._time), 1))

    def _distances(self, name: str, rounds: Array | slice) -> Array:
        """NaN if the anchor has no place. A height that is not known adds nothing."""
        x, y, z = (self._place[rounds] - self._anchors.get(name, [np.nan] * 3)).T
        return np.sqrt(x * x + y * y + np.nan_to_num(z * z))

    def judge(self, name: str) -> Attendance:
        if not self._rounds:
            return Attendance(NEVER_HEARD)
        away, heard = self._distances(name, slice(None)), self._rounds.get(name, np.zeros(0, int))
        limit = _SURELY * self._reach
        if len(heard):
            limit = self._reach if self._is_steady else limit
            limit = max(limit, _AS_FAR * float(np.median(away[heard])))
        elif self._is_small:
            limit = _AS_FAR * self._reach
        is_near = np.where(np.isnan(away), self._is_steady, away < min(limit, _IN_ORBIT))
        # Each pause begins after one hearing and ends before the next, or at an end of the run.
        firsts, stops, due = (
            np.r_[0, heard + 1],
            np.r_[heard, len(away)],
            np.r_[0, (is_near & self._is_placed).cumsum()],
        )
        missed = due[stops] - due[firsts]
        worst, span = missed.argmax(), np.ptp(self._time)
        usual = np.percentile(np.diff(heard), 75) if len(heard) > 1 else 1.0
        is_long = missed[worst] * span / len(away) >= min(_SECONDS, span / 4)
        if not len(heard):
            return Attendance(NEVER_HEARD if is_long and missed[worst] else OUT_OF_REACH)
        if not is_long or missed[worst] < _PAUSES * usual:
            return Attendance()
        return Attendance(SILENT, (self._time[firsts[worst]], self._time[stops[worst] - 1]))
