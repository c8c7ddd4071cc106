"""The Rauch-Tung-Striebel smoother.

The filter carries a copy of the last round's state through each round, whatever happens in it. So
a trace holds both states with their cross covariance, and the smoother needs no model of its own.
"""

from typing import NamedTuple

import numpy as np

from ..linalg import Array
from .outcome import Trace

# Added to a correlation matrix, whose states can be exactly dependent.
_RIDGE = 1e-10


class Backstep(NamedTuple):
    """A round's state, and that of the round before if this one's were known."""

    mean: Array
    covariance: Array | None  # needed only for the last round of a track
    reported: slice
    is_first: bool
    given: Array  # the states of this round that tell of the round before
    earlier: Array  # the states of that round that are uncertain
    earlier_mean: Array
    earlier_covariance: Array
    gain: Array


def backstep_of(trace: Trace) -> Backstep:
    mean, covariance, reported, *_ = trace
    size, uncertain = len(mean) // 2, covariance.diagonal() > 0
    # What is reported is of a moment within the round, which the later rounds do not see.
    uncertain[reported] = False
    given, earlier = np.flatnonzero(uncertain[:size]), np.flatnonzero(uncertain[size:])
    scales, rows = covariance.diagonal()[given, None] ** -0.5, covariance[given]
    correlation = rows[:, given] * scales * scales.T + _RIDGE * np.eye(len(given))
    cross = rows[:, size + earlier]
    gain = (scales * np.linalg.solve(correlation, scales * cross)).T
    left = covariance[size + earlier][:, size + earlier] - gain.dot(cross)
    own = mean[:size], covariance[:size, :size], *trace[2:]
    return Backstep(*own, given, earlier, mean[size:], left, gain)


class Smoother:
    """Takes links from the last to the first."""

    def __init__(self) -> None:
        self._later: tuple[Array, Array] | None = None

    def step(self, link: Backstep) -> tuple[Array, Array] | None:
        """The round's smoothed ``[p, b, v, k]`` and covariance; None if its digits are lost."""
        later = self._later if link.covariance is None else (link.mean, link.covariance)
        assert later is not None, "the last round has a covariance of its own"
        mean, covariance = later
        given, earlier, gain, reported = link.given, link.earlier, link.gain, link.reported
        before, spread = link.earlier_mean.copy(), np.zeros((len(link.mean), len(link.mean)))
        before[earlier] += gain.dot(mean[given] - link.mean[given])
        carried = gain.dot(covariance[given][:, given]).dot(gain.T)
        spread[earlier[:, None], earlier] = link.earlier_covariance + carried
        self._later = before, spread
        state, covariance = mean[reported], covariance[reported, reported]
        sound = np.isfinite(state).all() and (covariance.diagonal() > 0).all()
        return (state, covariance) if sound else None
