"""A track against its truth."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from ..core.linalg import Array
from ..io.track import Trajectory

ELLIPSE_95 = float(chdtri(2, 0.05))
# Truth is interpolated across gaps of up to this many of its usual steps.
_GAP = 3.5


class Errors(NamedTuple):
    """Estimate less truth, for the fixes at whose time the truth is known."""

    time: Array
    position: Array
    velocity: Array
    covariance: Array  # of the position, as it was reported

    @property
    def horizontal(self) -> Array:
        return np.hypot(*self.position[:, :2].T)

    @property
    def sigma(self) -> float:
        """The median of the horizontal RMSE that the fixes report."""
        return float(np.median(np.sqrt(self.covariance[:, 0, 0] + self.covariance[:, 1, 1])))

    @property
    def nees(self) -> Array:
        """The horizontal error in squared sigmas, which should be 2 on average."""
        (x, y), (xx, xy, _, yy) = (
            self.position[:, :2].T,
            self.covariance[:, :2, :2].reshape(-1, 4).T,
        )
        with np.errstate(all="ignore"):
            return (yy * x * x - 2 * xy * x * y + xx * y * y) / (xx * yy - xy * xy)

    @property
    def coverage(self) -> float:
        """The share of fixes that have the truth in their 95 % ellipse."""
        nees = self.nees[np.isfinite(self.nees)]
        return float(np.mean(nees < ELLIPSE_95)) if len(nees) else float("nan")


def compare(track: Trajectory, truth: Trajectory) -> Errors:
    times, first = np.unique(truth.time, return_index=True)
    time, values = track.time, np.hstack((truth.position, truth.velocity))[first]
    if not len(times):
        return Errors(time[:0], track.position[:0], track.velocity[:0], track.covariance[:0])
    step = float(np.median(np.diff(times))) if len(times) > 1 else 0.0
    after = np.clip(np.searchsorted(times, time), 0, len(times) - 1)
    before = np.maximum(after - 1, 0)
    nearest = np.minimum(abs(times[after] - time), abs(times[before] - time))
    between = (
        (times[before] <= time)
        & (time <= times[after])
        & (times[after] - times[before] <= _GAP * step)
    )
    known = between | (nearest <= 0.02 * step + 1e-6)
    expected = np.column_stack([np.interp(time, times, column) for column in values.T])
    errors = (np.hstack((track.position, track.velocity)) - expected)[known]
    return Errors(time[known], errors[:, :3], errors[:, 3:], track.covariance[known])


def rms(values: Array) -> float:
    """The root mean square of numbers, or of the lengths of rows. NaN if there are none."""
    return float(np.sqrt(np.sum(values**2) / len(values))) if len(values) else float("nan")


def figures(track: Trajectory, errors: Errors | None) -> dict[str, float]:
    """In metres, m/s and shares. Those for which a file lacks the columns are left out."""
    valid = len(track.time)
    found = {"rounds": track.rounds, "valid": valid, "availability": valid / max(track.rounds, 1)}
    if errors is not None and len(errors.time):
        horizontal, nees = errors.horizontal, errors.nees[np.isfinite(errors.nees)]
        found |= {
            "fixes_with_truth": len(horizontal),
            "horizontal_rmse": rms(horizontal),
            "horizontal_median": float(np.median(horizontal)),
            "horizontal_95th_percentile": float(np.percentile(horizontal, 95)),
            "horizontal_worst": float(horizontal.max()),
            "vertical_rmse": rms(errors.position[:, 2]),
            "horizontal_velocity_rmse": rms(errors.velocity[:, :2]),
        }
        if len(nees):
            found["coverage"] = errors.coverage
            found["horizontal_nees"] = float(nees.mean())
    found["horizontal_sigma"] = rms(track.columns("sigma_x", "sigma_y"))
    return {name: value for name, value in found.items() if np.isfinite(value)}


_METRES = "{:.3f} m"
_WORDS = {
    "fixes_with_truth": ("fixes with truth", "{}"),
    "horizontal_rmse": ("horizontal RMSE", _METRES),
    "horizontal_median": ("horizontal median", _METRES),
    "horizontal_95th_percentile": ("horizontal 95th percentile", _METRES),
    "horizontal_worst": ("horizontal worst", _METRES),
    "vertical_rmse": ("vertical RMSE", _METRES),
    "horizontal_velocity_rmse": ("horizontal velocity RMSE", "{:.3f} m/s"),
    "coverage": ("truth in the 95 % ellipse", "{:.1%}"),
    "horizontal_nees": ("mean horizontal NEES", "{:.2f} (2 is consistent)"),
    "horizontal_sigma": ("reported horizontal sigma", _METRES),
}


def in_words(found: dict[str, float]) -> list[tuple[str, str]]:
    share = f"{100 * found['availability']:.1f} % ({found['valid']} of {found['rounds']} rounds)"
    return [("availability", share)] + [
        (label, form.format(found[name]).replace("%", " %"))
        for name, (label, form) in _WORDS.items()
        if name in found
    ]


def as_text(found: dict[str, float]) -> str:
    return "\n".join(f"{label + ':':28}{value}" for label, value in in_words(found))
