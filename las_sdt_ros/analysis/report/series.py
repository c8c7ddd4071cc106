"""A run's quantities as its charts show them."""

from collections.abc import Sequence

import numpy as np

from ...core.linalg import Array
from ...io.track import Trajectory
from ..attendance import OUT_OF_REACH
from ..comparison import Run

# Anchors this many times farther than the track is long, such as satellites, would hide it.
_FAR = 50
# An anchor is blocked when this many of its TOAs in a row are excluded.
_SPELL = 3
# A pause between rounds is an outage from this many of the longer usual ones.
_OUTAGE = 5


def start_of(track: Trajectory) -> float:
    return float(min(track.time[:1].tolist() + [time for time, _ in track.refusals[:1]] or [0.0]))


def error_axes(runs: Sequence[Run]) -> int:
    """3 if the error of any run's height is known, else 2."""
    heights = (run.scored.position[:, 2] for run in runs if run.scored and run.track.has_height)
    return 2 + any(np.isfinite(each).any() for each in heights)


def error_extent(runs: Sequence[Run], axis: int) -> float:
    """It holds every run's errors. A start's wide band must not flatten all the rest."""
    extent = 1e-6
    for errors in filter(None, (run.scored for run in runs)):
        band = np.percentile(np.nan_to_num(3 * np.sqrt(errors.covariance[:, axis, axis])), 90)
        extent = max(extent, band, abs(np.nan_to_num(errors.position[:, axis])).max())
    return 1.1 * float(extent)


def near_anchors(run: Run) -> dict[str, list[float]]:
    """Those that can be drawn with the track. One that is out of reach does not widen the map."""
    position, anchors = run.track.position[:, :2], run.track.anchors
    if not len(position):
        return anchors
    reach = _FAR * max(np.ptp(position, axis=0).max(), 20.0)
    near = {n: at for n, at in anchors.items() if np.hypot(*(at[:2] - position[0])) < reach}
    idle = {name for name, each in run.attendance.items() if each.condition == OUT_OF_REACH}
    shown = np.vstack([position, *(at[:2] for name, at in near.items() if name not in idle)])
    middle, size = (shown.min(axis=0) + shown.max(axis=0)) / 2, np.ptp(shown, axis=0).max()
    return {n: at for n, at in near.items() if abs(at[:2] - middle).max() <= 0.75 * size}


def round_times(track: Trajectory) -> Array:
    return np.unique(np.r_[track.time, [time for time, _ in track.refusals]])


def outages(track: Trajectory) -> Array:
    """Some times in each pause in which not even a round came."""
    time = round_times(track)
    if len(steps := np.diff(time)) < 2:
        return time[:0]
    pauses = np.flatnonzero(steps > max(_OUTAGE * np.percentile(steps, 90), 1.0))
    return np.linspace(time[pauses], time[pauses + 1], 22)[1:-1].T.ravel()


def places_at(run: Run, time: Array) -> Array:
    """Where the truth was. Outside its times, on the line from the fix before to the fix after."""
    places = np.zeros((0, 2))
    for source in (run.track, run.truth):
        if source is not None and len(source.time):
            own = source.position_at(time)[:, :2]
            inside = (source.time.min() <= time) & (time <= source.time.max())
            places = np.where(inside[:, None], own, places) if len(places) else own
    return places


def clock_less_trend(track: Trajectory) -> tuple[Array, float]:
    """The offset less its median slope and its median, and that slope."""
    time, offset = track.time - track.time[0], track.columns("clock_offset")[:, 0]
    stride = max(len(time) // 20, 1)
    with np.errstate(all="ignore"):
        slopes = (offset[stride:] - offset[:-stride]) / (time[stride:] - time[:-stride])
    slopes = slopes[np.isfinite(slopes)]
    slope = float(np.median(slopes)) if len(slopes) else 0.0
    return offset - slope * time - np.nanmedian(offset - slope * time), slope


def residuals_of(track: Trajectory, anchor: str) -> tuple[Array, Array, Array]:
    """Times, TOA residuals, and whether each was excluded."""
    time, residual, excluded = np.frombuffer(track.residuals[anchor]).reshape(-1, 3).T
    return time, residual, excluded > 0


def spells(time: Array, flags: Array) -> list[tuple[float, float]]:
    """The first and last time of each run of flags that is long enough to be a blockage."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
    return [(time[first], time[stop - 1]) for first, stop in edges if stop - first >= _SPELL]


def thinned(values: Array, most: int) -> Array:
    """The indices of about `most` of the values, among them the extremes of every stretch."""
    size = -(-2 * len(values) // most)
    if size <= 2:
        return np.arange(len(values))
    stretches = np.nan_to_num(np.pad(values, (0, -len(values) % size), "edge")).reshape(-1, size)
    ends = np.stack((stretches.argmin(axis=1), stretches.argmax(axis=1))) + size * np.arange(
        len(stretches)
    )
    return np.unique(ends.clip(max=len(values) - 1))
