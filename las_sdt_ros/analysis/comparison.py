"""Brings a truth into a run's time base and frame, and says how far it can be trusted."""

from array import array
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from ..core.linalg import Array
from ..io.track import COLUMNS, Trajectory
from . import scoring
from .alignment import rigid_fit
from .attendance import Attendance
from .scoring import Errors, rms

# Fixes by which an offset is judged, and offsets that are tried before the best is refined.
_SAMPLE, _TRIED = 400, 1500


class Run(NamedTuple):
    name: str
    track: Trajectory
    truth: Trajectory | None = None
    errors: Errors | None = None
    notes: tuple[str, ...] = ()
    attendance: Mapping[str, Attendance] = {}

    @property
    def figures(self) -> dict[str, float]:
        return scoring.figures(self.track, self.errors)

    @property
    def words(self) -> dict[str, str]:
        """The figures for people. A 2D run has no vertical error to speak of."""
        hidden = () if self.track.has_height else ("vertical_rmse",)
        return dict(scoring.in_words({k: x for k, x in self.figures.items() if k not in hidden}))

    @property
    def scored(self) -> Errors | None:
        """Its errors, if it has any."""
        return self.errors if self.errors is not None and len(self.errors.time) else None


def side_by_side(names: Sequence[str], columns: Sequence[Mapping[str, str]]) -> list[list[str]]:
    """A row for each label, under the names if there are several."""
    labels = dict.fromkeys(label for column in columns for label in column)
    rows = [[label, *(column.get(label, "") for column in columns)] for label in labels]
    return [["", *names]] * (len(names) > 1) + rows


def compared(
    name: str, track: Trajectory, truth: Trajectory | None, offset: float | None, align: bool
) -> Run:
    """`offset` is added to the truth's times; None estimates it."""
    if truth is None:
        return Run(name, track)
    notes = []
    if dropouts := truth.rounds - len(truth.time):
        notes.append(
            f"{dropouts} of the truth's {truth.rounds} samples are dropouts, and are skipped"
        )
    usable = len(track.time) > 3 and len(truth.time) > 3
    if offset is None:
        offset = time_offset(track, truth, align) if usable else 0.0
        notes.append(f"the truth's times are moved by an estimated {offset:+.3f} s")
    elif usable and not offset:
        notes += _offset_note(track, truth, align)
    truth = _moved(truth, offset, np.eye(3), np.zeros(3))
    errors = scoring.compare(track, truth)
    if align and len(errors.time) > 2:
        fixes = track.position[np.isin(track.time, errors.time)]
        rotation, shift = _alignment(fixes - errors.position, fixes)
        truth = _moved(truth, 0.0, rotation, shift)
        errors, yaw = scoring.compare(track, truth), np.arctan2(rotation[1, 0], rotation[0, 0])
        notes.append(
            f"the truth is turned by {np.degrees(yaw):.2f} degrees and shifted by "
            f"{np.linalg.norm(shift):.3f} m, which also hides any such error of the fixes"
        )
    return Run(name, track, truth, errors, (*notes, *_sparseness_note(truth, errors)))


def _alignment(points: Array, targets: Array) -> tuple[Array, Array]:
    """About z alone: a level path leaves a tilt to the noise."""
    rotation, shift = np.eye(3), np.nan_to_num((targets - points).mean(axis=0))
    rotation[:2, :2], shift[:2] = rigid_fit(points[:, :2], targets[:, :2])
    return rotation, shift


def _moved(truth: Trajectory, offset: float, rotation: Array, shift: Array) -> Trajectory:
    table = truth.columns(*COLUMNS).copy()
    table[:, 0] += offset
    for first in (COLUMNS.index("x"), COLUMNS.index("vx")):
        table[:, first : first + 2] = table[:, first : first + 2] @ rotation[:2, :2].T
    table[:, 1:4] += shift
    half, at = np.exp(0.5j * np.arctan2(rotation[1, 0], rotation[0, 0])), COLUMNS.index("qx")
    for real, imaginary in ((at, at + 1), (at + 3, at + 2)):
        turned = (table[:, real] + 1j * table[:, imaginary]) * half
        table[:, real], table[:, imaginary] = turned.real, turned.imag
    return replace(truth, values=array("d", table.tobytes()))


class _Mismatch:
    """The horizontal RMSE of a sample of the fixes, by the offset of the truth's times."""

    def __init__(self, track: Trajectory, truth: Trajectory, align: bool) -> None:
        stride = max(len(track.time) // _SAMPLE, 1)
        self._time, self._fixes = track.time[::stride], track.position[::stride, :2]
        self._times, first = np.unique(truth.time, return_index=True)
        self._truth, self._align = truth.position[first, :2], align
        self.shortest = min(np.ptp(self._time), np.ptp(self._times))
        ends = self._time.min() - self._times[-1], self._time.max() - self._times[0]
        # At least half of the shorter of the two must overlap.
        self.range = ends[0] + self.shortest / 2, ends[1] - self.shortest / 2

    def __call__(self, offset: float) -> float:
        time = self._time - offset
        inside = (self._times[0] <= time) & (time <= self._times[-1])
        if np.count_nonzero(inside) < 3:
            return 1e12
        truth = np.column_stack([np.interp(time[inside], self._times, x) for x in self._truth.T])
        if self._align:
            rotation, shift = rigid_fit(truth, self._fixes[inside])
            truth = truth @ rotation.T + shift
        return rms(truth - self._fixes[inside])


def time_offset(track: Trajectory, truth: Trajectory, align: bool) -> float:
    """The seconds to add to the truth's times that bring it nearest to the fixes."""
    misfit = _Mismatch(track, truth, align)
    tried, step = np.linspace(*misfit.range, _TRIED, retstep=True)
    # A path that repeats fits at several offsets. The one with the most overlap is the likeliest.
    off_centre = abs(tried - tried.mean()) / (np.ptp(tried) + 1e-9)
    rough = tried[np.argmin([misfit(each) for each in tried] * (1 + off_centre))]
    bounds = -2 * step - 1e-6, 2 * step + 1e-6
    return float(
        rough + minimize_scalar(lambda x: misfit(rough + x), None, bounds, method="bounded").x
    )


def _offset_note(track: Trajectory, truth: Trajectory, align: bool) -> list[str]:
    misfit = _Mismatch(track, truth, align)
    reach = min(misfit.shortest / 4, 5.0) + 1e-6
    best = minimize_scalar(misfit, None, (-reach, reach), method="bounded")
    if not best.fun < 0.7 * misfit(0.0) < 1e11:
        return []
    return [f"the truth fits much better {best.x:+.3f} s later; see --time-offset"]


def _sparseness_note(truth: Trajectory, errors: Errors) -> list[str]:
    times, first = np.unique(truth.time, return_index=True)
    if len(times) < 3 or not len(errors.time):
        return []
    places, steps = truth.position[first, :2], np.diff(times)
    accelerations = np.diff(np.diff(places, axis=0) / steps[:, None], axis=0)
    accelerations /= (steps[1:] + steps[:-1])[:, None] / 2
    after = np.searchsorted(times, errors.time).clip(1, len(times) - 1)
    # A chord misses a parabola by half the acceleration, times the times to its two ends.
    sag = abs((errors.time - times[after - 1]) * (times[after] - errors.time)) / 2
    missed = rms(sag[:, None] * accelerations[(after - 1).clip(max=len(accelerations) - 1)])
    if missed < 0.25 * rms(errors.horizontal) or not missed:
        return []
    return [
        f"the truth is too sparse to trust: with a sample every {np.median(steps):.2g} s, "
        f"interpolation alone may add {missed:.3f} m"
    ]
