"""A track against its truth."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from ..core.linalg import Array
from ..io.track import Track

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
    def nees(self) -> Array:
        """The horizontal error in squared sigmas, which should be 2 on average."""
        (x, y), (xx, xy, _, yy) = (
            self.position[:, :2].T,
            self.covariance[:, :2, :2].reshape(-1, 4).T,
        )
        with np.errstate(all="ignore"):
            return (yy * x * x - 2 * xy * x * y + xx * y * y) / (xx * yy - xy * xy)


def compare(track: Track, truth: Track) -> Errors:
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


def summary(track: Track, errors: Errors | None) -> list[tuple[str, str]]:
    """Named figures, as text. Those for which a file lacks the columns are left out."""
    valid = len(track.time)
    lines = [
        (
            "availability",
            f"{100 * valid / max(track.rounds, 1):.1f} % ({valid} of {track.rounds} rounds)",
        )
    ]

    def add(name: str, value: float, form: str = "{:.3f} m") -> None:
        if np.isfinite(value):
            lines.append((name, form.format(value)))

    if errors is not None and len(errors.time):
        horizontal = errors.horizontal
        add("fixes with truth", len(horizontal), "{}")
        add("horizontal RMSE", rms(horizontal))
        add("horizontal median", float(np.median(horizontal)))
        add("horizontal 95th percentile", float(np.percentile(horizontal, 95)))
        add("horizontal worst", horizontal.max())
        add("vertical RMSE", rms(errors.position[:, 2]))
        add("horizontal velocity RMSE", rms(errors.velocity[:, :2]), "{:.3f} m/s")
        nees = errors.nees[np.isfinite(errors.nees)]
        if len(nees):
            add("truth in the 95 % ellipse", 100 * float(np.mean(nees < ELLIPSE_95)), "{:.1f} %")
            add("mean horizontal NEES", nees.mean(), "{:.2f} (2 is consistent)")
    if valid:
        add("reported horizontal sigma", rms(track.columns("sigma_x", "sigma_y")))
    return lines


def as_text(lines: list[tuple[str, str]]) -> str:
    return "\n".join(f"{name + ':':28}{value}" for name, value in lines)
