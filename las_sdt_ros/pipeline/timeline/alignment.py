"""Finds what is too gross for the filter: a lag of a second, or turns that go the other way.

The filter is linear about odometry as it is read, and would excuse either with a false lever arm.
So the last fixes are fitted with odometry's path at each lag, and with its mirror image.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from ...core.linalg import Array
from ..events import SECOND
from ..frames.dead_reckoning import DeadReckoning
from .clocks import Throttle

LONGEST_LAG = 2.0
_LAGS = np.linspace(-LONGEST_LAG, LONGEST_LAG, 41)
# The fit spans this many seconds, with a fix for each of the second number.
_WINDOW, _SPACING = 15.0, 0.2
# Another reading must leave this many times less of a misfit, and be this many seconds away.
_BETTER, _APART = 2.5, 0.25


class Correction(NamedTuple):
    """How odometry should be read."""

    lag: float
    is_mirrored: bool


class Alignment:
    def __init__(self) -> None:
        self._fixes: deque[tuple[int, complex]] = deque()
        self._takes, self._soon, self._seldom = Throttle(_SPACING), Throttle(0.5), Throttle(3.0)

    def add(self, stamp: int, place: complex, is_troubled: bool) -> bool:
        """Take the antenna's place. Says whether a check is due, as it often is in trouble."""
        if self._takes(stamp):
            self._fixes.append((stamp, place))
            while not 0 <= stamp - self._fixes[0][0] < _WINDOW * SECOND:
                self._fixes.popleft()
        return (self._soon if is_troubled else self._seldom)(stamp) and len(self._fixes) > 12

    def check(self, path: DeadReckoning, lag: float, sigma: float) -> Correction | None:
        """A reading that fits within about `sigma`, if the present one is far worse."""
        stamps, places = map(np.array, zip(*self._fixes, strict=True))
        samples = path.since(int(stamps[0]) - round(LONGEST_LAG * SECOND), _SPACING / 2)
        last = samples[-1]
        if len(samples) < 12 or not any(each.velocity for each in samples):
            return None
        # What odometry has not reached yet is taken as straight.
        ahead = 2 * LONGEST_LAG, last.place + 2 * LONGEST_LAG * last.velocity, last.yaw
        rows = [((each.stamp - last.stamp) / SECOND, each.place, each.yaw) for each in samples]
        known, told, yaws = map(np.array, zip(*rows, ahead, strict=True))
        times = (stamps - last.stamp) / SECOND
        if times[0] + lag < known[0]:
            places, times = places[times + lag >= known[0]], times[times + lag >= known[0]]
        if len(times) <= 12:
            return None

        def misfits(lags: Array, fixes: Array) -> tuple[Array, Array]:
            at = times + lags[:, None]
            return _misfits(fixes, np.interp(at, known, told), np.interp(at, known, yaws))

        present = misfits(np.array([lag]), places)[0][0]
        if not present > sigma / 2:
            return None
        fits = misfits(_LAGS, places), misfits(_LAGS, places.conj())
        found = np.array([np.where(is_plausible, left, np.inf) for left, is_plausible in fits])
        # Of lags that fit alike, the nearest.
        mirrored, best = divmod(int(np.argmin(found * (1 + 0.2 * abs(_LAGS - lag)))), len(_LAGS))
        differs = mirrored or abs(_LAGS[best] - lag) > _APART
        if not (differs and found[mirrored, best] < min(present / _BETTER, sigma)):
            return None
        return Correction(float(_LAGS[best]), bool(mirrored))


def _misfits(fixes: Array, places: Array, yaws: Array) -> tuple[Array, Array]:
    """For each row, the RMS that a shift, a turn, a scale and an arm leave, and if those can be."""
    facing = np.exp(1j * yaws)
    fixes, places, facing = (x - x.mean(-1, keepdims=True) for x in (fixes, places, facing))
    terms = np.stack((places, facing), axis=2)
    across = terms.conj().transpose(0, 2, 1)
    # The arm has a mild prior.
    factors = np.linalg.solve(across @ terms + np.diag([1e-9, 0.05]), across @ fixes[:, None])
    left = np.sqrt(np.mean(abs(fixes - (terms @ factors)[..., 0]) ** 2, axis=1))
    is_plausible = (abs(abs(factors[:, 0, 0]) - 1) < 0.15) & (abs(factors[:, 1, 0]) < 1.5)
    return left, is_plausible
