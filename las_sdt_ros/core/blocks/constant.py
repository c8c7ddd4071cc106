"""One state that hardly changes, such as a scale. It is mostly small, but may be large."""

import math

from ..belief.hypotheses import Beam, Hypothesis
from .block import Block


class Constant(Block):
    def __init__(self, index: int, variance: float, most: float, lifetime: float) -> None:
        """It forgets its value over `lifetime` seconds."""
        self.index, self.variance, self._most, self._lifetime = index, variance, most, lifetime
        self.centre, self._least = 0.0, variance

    def prior(self, hypothesis: Hypothesis) -> None:
        hypothesis.reset(self.index, self.centre, self.variance)

    def narrow(self) -> None:
        self.variance = self._least

    def predict(self, hypothesis: Hypothesis, elapsed: float) -> None:
        keep = math.exp(-elapsed / self._lifetime)
        hypothesis.scale(self.index, keep, self.variance * (1 - keep * keep))

    def learn(self, beam: Beam, elapsed: float) -> None:
        """Widen the prior while the estimate strains against it."""
        best, at, prior = beam.at(0), self.index, self.variance
        apart, variance = best.mean[at] - self.centre, best.covariance[at, at]
        if 0 < variance < 0.9 * prior and apart * apart > 6 * (prior - variance):
            self.variance = max(min(4 * prior, self._most), prior)
            best.row.clear()
            best.row.add(at, 1.0)
            for k in range(beam.count):
                beam.at(k).widen(best.row, self.centre, prior, self.variance)
