"""A run's quantities over time, as the pictures and the page both show them."""

from collections.abc import Sequence

import numpy as np

from ...core.linalg import Array
from ...io.track import Trajectory
from ..comparison import Run

# Anchors this many times farther than the track is long, such as satellites, would hide it.
_FAR = 50
# An anchor is blocked when this many of its TOAs in a row are excluded.
_SPELL = 3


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


def distribution(errors: Array) -> tuple[Array, Array]:
    """Some sizes of error, and the percentage of fixes that is within each."""
    shares = np.linspace(0, 100, 201)
    return np.percentile(errors, shares), shares


def near_anchors(track: Trajectory) -> tuple[dict[str, list[float]], str]:
    """The anchors that can be drawn with the track, and a note on the others."""
    position = track.position[:, :2]
    if not len(position):
        return track.anchors, ""
    reach = _FAR * max(np.ptp(position, axis=0).max(), 20.0)
    near = {n: at for n, at in track.anchors.items() if np.hypot(*(at[:2] - position[0])) < reach}
    far = len(track.anchors) - len(near)
    return near, f"{far} anchors are too far away to be drawn" * bool(far)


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
