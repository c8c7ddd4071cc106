"""Learns the noise levels by recursive maximum likelihood.

The filter's derivatives by the logarithm of each variance run beside it. They give the score and
the Fisher information of each round's innovations, and so one Newton step a round (Ljung's
recursive prediction error method). Unlike matching the innovations' size, this also tells process
noise from measurement noise when a round adds very little of the first.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..linalg import Array
from .observation import Options
from .state import diagonals, identity

SOURCES = 10
TOA, DOPPLER, ACCELERATION, CLIMB, DRIFT, OFFSET, DELAY, EXCESS, TRAVEL, YAW = range(SOURCES)

# First guesses that are not parameters, in squared TOA sigmas a second. Delays hardly wander, and
# neither does an offset apart from its drift. A blocked path changes by about a sigma a second.
_OFFSET_GUESS, _DELAY_GUESS, _EXCESS_GUESS = 1e-3, 0.03, 1.0
# The least and greatest sigma of each source, as a multiple of its first guess.
_LIMITS = {
    TOA: (0.3, 100.0),
    DOPPLER: (1.0, 100.0),
    ACCELERATION: (0.01, 100.0),
    CLIMB: (0.003, 100.0),
    DRIFT: (1e-4, 1e3),
    OFFSET: (0.03, 1e3),
    DELAY: (0.01, 30.0),
    EXCESS: (0.1, 30.0),
    TRAVEL: (0.1, 5.0),
    YAW: (0.1, 3),
}
_LOWEST, _HIGHEST = 2 * np.log([_LIMITS[each] for each in range(SOURCES)]).T
# Fisher information on a log variance. A stated sigma counts as 8 measurements, and a guess at a
# process as one. Old rounds are forgotten so as to keep a measurement's variance to 7 % and a
# process's, which changes with what the robot does, to 25 %.
_LEAST_INFORMATION = np.array([4.0, 4.0] + [0.5] * (SOURCES - 2))
_MOST_INFORMATION = np.array([200.0, 200.0] + [16.0] * (SOURCES - 2))
# One round changes a variance by at most a factor of 2: Newton's step holds only nearby.
_LONGEST_STEP = 0.7
# The covariance's derivatives are most of the cost, and hardly change from one fast round to the
# next. After a filter's first so many measurements they are renewed after this many seconds or
# rounds.
_SETTLING, _REFRESH, _MOST_PENDING = 512, 0.2, 5


class Correction(NamedTuple):
    """One Kalman update, with whitened rows."""

    jacobian: Array  # (R, S)
    precision: Array  # (R, R) the inverse of the innovations' covariance
    innovations: Array  # (R,)
    gain: Array  # (S, R)
    retained: Array  # (S, S) the identity less gain times Jacobian


class NoiseLevels:
    """`variances` holds each source's: a factor for what states its own, else per second."""

    def __init__(self, options: Options, toa_sigma: float) -> None:
        self._guesses = np.ones(SOURCES)
        self._guesses[[ACCELERATION, CLIMB]] = options.acceleration_noise**2
        self._guesses[[OFFSET, DELAY, EXCESS]] = toa_sigma**2 * np.array(
            [_OFFSET_GUESS * options.learn_noise, _DELAY_GUESS, _EXCESS_GUESS]
        )
        self._guesses[DRIFT] = options.drift_noise**2
        if options.clock_model == "zero":
            self._guesses[[DRIFT, OFFSET]] = 0.0
        self._logs, self._information = np.zeros(SOURCES), np.zeros((SOURCES, SOURCES))
        self.variances = self._guesses.copy()
        self.restart(0)

    def restart(self, size: int) -> None:
        """Follow a new filter, with this many states."""
        self._means, self._covariances = np.zeros((SOURCES, size)), np.zeros((SOURCES, size, size))
        self._predicted, self._score = self._covariances, np.zeros(SOURCES)
        self._measurements, self._pending, self._age = 0, 0, 0.0

    def rearrange(self, kept: Array, size: int) -> None:
        """Follow the filter as it keeps some states and appends others."""
        means, covariances = self._means[:, kept], self._covariances[:, kept[:, None], kept]
        self._means, self._covariances = np.zeros((SOURCES, size)), np.zeros((SOURCES, size, size))
        self._age = math.inf
        self._means[:, : len(kept)] = means
        self._covariances[:, : len(kept), : len(kept)] = covariances

    def excess_factor(self, source: int) -> float:
        """How many times its guess a sigma is, or 1 unless it is larger beyond doubt."""
        information = self._information[source, source] + _LEAST_INFORMATION[source]
        sure = self._logs[source] * information**0.5 > 3.0
        return float(np.exp(self._logs[source] / 2)) if sure else 1.0

    def is_due(self, elapsed: float) -> bool:
        """Whether the covariance's derivatives should follow this round."""
        self._age += elapsed if elapsed > 0 else _REFRESH
        stale = self._age >= _REFRESH or self._pending + 1 >= _MOST_PENDING
        return stale or self._measurements < _SETTLING

    def predict(self, transition: Array, mean_changes: Array, noises: Array | None) -> None:
        """The last two are the derivatives of the prediction at a fixed earlier belief.

        Without `noises`, the covariance's stay as they were in the round before.
        """
        self._means = self._means.dot(transition.T) + mean_changes
        if noises is not None:
            self._predicted = _sandwich(transition, self._covariances) + noises

    def correct(self, correction: Correction, row_noises: Array, whole: bool) -> None:
        """`row_noises` is ``(SOURCES, R)``: each source's part in each row's variance.

        Every round adds to the score. The levels move after a `whole` correction.
        """
        jacobian, precision, innovations, gain, retained = correction
        weighted, size = precision.dot(innovations), len(gain)
        pull = weighted.dot(jacobian)
        pulled = self._predicted.reshape(-1, size).dot(pull).reshape(SOURCES, size)
        told = jacobian.T.dot(precision).dot(jacobian).ravel()
        self._score += (self._means + 0.5 * pulled).dot(pull) + 0.5 * (
            row_noises.dot(weighted * weighted - precision.diagonal())
            - self._predicted.reshape(SOURCES, -1).dot(told)
        )
        self._measurements, self._pending = self._measurements + len(weighted), self._pending + 1
        if whole:
            self._information += self._pending * self._fisher(correction, row_noises)
            self._covariances = _sandwich(retained, self._predicted)
            self._covariances[: DOPPLER + 1] += (gain * row_noises[: DOPPLER + 1, None]) @ gain.T
        self._means = (self._means + pulled).dot(retained.T) - (row_noises * weighted).dot(gain.T)
        if whole:
            self._take_newton_step()

    def _fisher(self, correction: Correction, row_noises: Array) -> Array:
        """The information in one round."""
        jacobian, precision = correction[:2]
        spreads = _sandwich(jacobian, self._predicted)
        diagonals(spreads)[:] += row_noises
        shares, shifts = precision @ spreads, self._means.dot(jacobian.T)
        turned = shares.transpose(0, 2, 1).reshape(SOURCES, -1)
        return 0.5 * shares.reshape(SOURCES, -1).dot(turned.T) + shifts.dot(precision).dot(shifts.T)

    def _take_newton_step(self) -> None:
        total = self._information + identity(SOURCES) * _LEAST_INFORMATION
        _, step, failed = lapack.dposv(total, self._score)
        self._score, self._pending, self._age = np.zeros(SOURCES), 0, 0.0
        if failed or not np.isfinite(step.sum()):
            self._information[:] = 0.0
            self.restart(self._means.shape[1])
        else:
            self._move(np.minimum(np.maximum(step, -_LONGEST_STEP), _LONGEST_STEP))

    def raise_level(self, source: int) -> None:
        """For a surprise too large for the derivatives: double a sigma."""
        self._measurements = 0
        self._move(2 * _LONGEST_STEP * identity(SOURCES)[source])

    def _move(self, step: Array) -> None:
        logs = np.minimum(np.maximum(self._logs + step, _LOWEST), _HIGHEST)
        # What was learnt at another level says less about this one.
        kept = np.exp(-np.square(logs - self._logs))
        kept /= np.sqrt(np.maximum(self._information.diagonal() / _MOST_INFORMATION, 1.0))
        self._information *= kept * kept[:, None]
        self._logs, self.variances = logs, self._guesses * np.exp(logs)


def _sandwich(matrix: Array, middles: Array) -> Array:
    rows, size = matrix.shape
    return matrix @ middles.reshape(-1, size).dot(matrix.T).reshape(-1, size, rows)
