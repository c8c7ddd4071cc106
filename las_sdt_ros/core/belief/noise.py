"""Noise levels, learnt from the innovations."""

import math

import numpy as np

from ..linalg import Array
from .kalman import Filter

# The share of its logarithmic error that a process noise loses in one time constant of the filter.
_PACE = 0.1
# The Fisher information that is kept on a white noise's log variance, which holds it to 7 %.
_MEMORY = 200.0


class Level:
    """A variance that starts as a guess, and stays within limits."""

    def __init__(self, guess: float, least: float, most: float) -> None:
        """The limits are on its sigma, as multiples of the guess's."""
        self.variance = self.guess = guess
        self._least, self._most = guess * least * least, guess * most * most

    def give_up(self) -> None:
        self.variance = self._most

    def move(self, step: float) -> None:
        """In its logarithm. A step holds only nearby, so it is at most a factor of e."""
        if step == step:
            self.variance *= math.exp(min(max(step, -1.0), 1.0))
            self.variance = min(max(self.variance, self._least), self._most)


class ProcessNoise(Level):
    """The corrections of a state are independent if its process noise is right.

    With too little the filter lags, and they add up to more than it expects; with too much they
    undo each other. Unlike the size of the innovations, this shows at any rate of rounds.
    """

    def __init__(self, guess: float, least: float, most: float) -> None:
        Level.__init__(self, guess, least, most)
        self._sums: Array = np.zeros(3)
        self._expected: Array = np.zeros(3)

    def learn(self, axis: int, index: int, best: Filter, model: Filter, dt: float) -> None:
        """From what a round did to a state in `best`, and what the steady `model` expected."""
        explained = model.explained[index]
        before = explained + model.covariance[index, index]
        if not (explained > 0 and before > 0):
            return
        keep = max(1.0 - 1.2 * explained / before, 0.0)
        self._expected[axis] = keep * keep * self._expected[axis] + explained
        limit = 3 * math.sqrt(self._expected[axis])
        self._sums[axis] = min(max(keep * self._sums[axis] + best.shift[index], -limit), limit)
        # A state that is still settling from its prior says little of the process.
        share = min(explained, 4 * self.variance * dt) / before
        ratio = self._sums[axis] * self._sums[axis] / self._expected[axis]
        self.move(_PACE * share * (ratio - 1))


class WhiteNoise(Level):
    """A factor on stated variances, by recursive maximum likelihood."""

    def __init__(self, least: float) -> None:
        Level.__init__(self, 1.0, least, 100.0)
        self.information = 4.0  # a stated sigma counts as 8 measurements

    def learn(self, score: float, information: float) -> None:
        self.information = min(self.information + information, max(_MEMORY, information))
        before = self.variance
        self.move(score / self.information)
        # What was learnt at another level says less about this one.
        change = math.log(self.variance / before)
        self.information = max(self.information * math.exp(-4 * change * change), 4.0)

    def excess(self, variance: float) -> float:
        """The root of a factor like this one, or 1 unless that is larger beyond doubt."""
        sure = variance > math.exp(3.0 / math.sqrt(self.information))
        return math.sqrt(variance) if sure else 1.0
