"""The receiver's clock: how it runs, and its steps, which all anchors show alike."""

from math import inf

import numpy as np

from ..belief.hypotheses import Beam, Hypothesis
from ..belief.kalman import Row
from ..belief.labels import FRESH, STEADY
from ..belief.noise import ProcessNoise
from ..belief.state import Layout
from ..filter.observation import ANY_DRIFT, ZERO_OFFSET_SIGMAS
from ..linalg import Array
from ..sensors.sensor import Radio
from .block import Block

# A first guess at how an offset wanders apart from its drift, in squared TOA sigmas a second, and
# at how the offset of two-way ranges does as their radios warm up.
_OFFSET_WALK, _WARMING = 0.001, 0.04
# The logarithm of the probability that the clock has stepped.
_STEP = -3.0
# The logarithm of the probability that two-way ranges were never calibrated.
_UNCALIBRATED = -4.0
# Their offset then has a sigma of this many TOA sigmas.
WIDE_OFFSET = 10.0
# A variance of this many times an innovation's is as good as unknown.
_FORGETTING = 100.0


class Clock(Block):
    def __init__(self, layout: Layout, model: str) -> None:
        self._layout, self._row = layout, Row()
        self.is_zero, self._per_round = model == "zero", model == "per_round"
        # The seconds since its last round ended, and whether it has had none.
        self.gap, self.is_new = 0.0, False
        self._point: Array = np.zeros(9)
        self._sight: Array = np.zeros(3)  # the mean of the lines of sight
        self._errors = np.zeros(0)
        self._median = self._scatter = self._noise = 0.0
        self.guess(1.0, 1.0)

    def guess(self, drift_noise: float, toa_sigma: float) -> None:
        self.drift = ProcessNoise(0.0 if self.is_zero else drift_noise**2, 1e-4, 1e3)
        self._toa_sigma = toa_sigma
        walk = _WARMING if self.is_zero else _OFFSET_WALK
        # A two-way offset that could learn to run would excuse any fault.
        self.offset = ProcessNoise(walk * toa_sigma**2, 0.03, 3.0 if self.is_zero else 1e3)

    def allow_uncalibrated(self, beam: Beam) -> None:
        """Add to a new track the hypothesis that two-way ranges share a large offset."""
        if self.is_zero:
            each = beam.spawn(beam.at(0))
            sigma = WIDE_OFFSET * self._toa_sigma
            each.log_weight += _UNCALIBRATED
            each.covariance[self._layout.offset, self._layout.offset] += sigma * sigma

    def offset_beyond(self, hypothesis: Hypothesis, sigmas: float) -> float:
        """The metres by which two-way ranges share more of an offset than so many TOA sigmas."""
        beyond = abs(hypothesis.mean[self._layout.offset]) - sigmas * self._toa_sigma
        return beyond if self.is_zero and beyond > 0 else 0.0

    def prior(self, hypothesis: Hypothesis) -> None:
        """`follow` then finds an offset that runs."""
        sigma = ZERO_OFFSET_SIGMAS * self._toa_sigma
        hypothesis.reset(self._layout.offset, 0.0, sigma * sigma)
        hypothesis.reset(self._layout.drift, 0.0, 1e-12 if self.is_zero else ANY_DRIFT * ANY_DRIFT)

    def advance(self, hypothesis: Hypothesis, i: int, dt: float) -> None:
        at, dt = self._layout.offset, dt if i else self.gap
        if not self.is_zero:
            hypothesis.integrate(at, self._layout.drift, dt, self.drift.variance)
        hypothesis.covariance[at, at] += self.offset.variance * abs(dt)

    def follow(self, beam: Beam, toa: Radio, doppler: Radio, elapsed: float) -> None:
        """Before a round, add a hypothesis that the clock has stepped, if it seems to have."""
        if self.is_zero:
            return
        offset, drift, span = self._layout.offset, self._layout.drift, toa.receptions.span()
        likeliest = stepped = beam.leader(STEADY)
        if self._survey(likeliest, doppler) > 1 and self._is_step(likeliest, drift):
            stepped = self._branch(beam, likeliest)
            stepped.mean[drift] += self._median
            stepped.covariance[drift, drift] += _FORGETTING * (self._noise + self._scatter)
        count = self._survey(stepped, toa)
        if not count:
            return
        seen = stepped.mean[offset] + self._median
        wide = (
            _FORGETTING * (self._noise + self._scatter)
            + stepped.covariance[drift, drift] * span * span
        )
        begins = self._per_round or self.is_new
        if count > 1 and self._is_step(stepped, offset) and not begins:
            if stepped is likeliest:
                stepped = self._branch(beam, likeliest)
            stepped.shift[offset] = self._median
            self._begin(stepped, likeliest, seen, wide)
            # With no Doppler, a step of the drift shows as one of the offset.
            sigma = min(abs(self._median) / elapsed, ANY_DRIFT)
            stepped.covariance[drift, drift] += sigma * sigma
        for k in range(beam.count):
            each = beam.at(k)
            if begins:
                self._begin(each, likeliest, seen, wide)
            elif each.covariance[offset, offset] > _FORGETTING * wide:
                # The median puts a vague clock right before a wrong TOA can.
                self._row.clear()
                self._row.add(offset, 1.0)
                self._row.innovation, self._row.noise = seen - each.mean[offset], wide
                each.update(self._row)

    def _begin(self, hypothesis: Hypothesis, other: Hypothesis, seen: float, wide: float) -> None:
        """Start the offset again. It was `seen` from the `other`'s place, and errs as that does.

        Otherwise the distance to the anchors would seem to have been measured.
        """
        self._row.clear()
        for j in range(self._layout.dimensions):
            self._row.add(j, -self._sight[j])
            seen -= self._sight[j] * (hypothesis.mean[j] - other.mean[j])
        hypothesis.assign(self._layout.offset, self._row, seen, wide)

    def _branch(self, beam: Beam, parent: Hypothesis) -> Hypothesis:
        child = beam.spawn(parent)
        child.mode, child.log_weight = FRESH, parent.log_weight + _STEP
        return child

    def _is_step(self, hypothesis: Hypothesis, index: int) -> bool:
        return self._median * self._median > 9 * (hypothesis.covariance[index, index] + self._noise)

    def _survey(self, hypothesis: Hypothesis, sensor: Radio) -> int:
        """Count a sensor's innovations, and find their median, scatter and mean noise."""
        layout, count, row = self._layout, 0, hypothesis.row
        if self._errors.shape[0] < sensor.receptions.count:
            self._errors = np.zeros(sensor.receptions.count)
        self._noise = 0.0
        for j in range(layout.dimensions):
            self._sight[j] = 0.0
        for i in range(sensor.receptions.count):
            for j in range(layout.scale + 1):
                rate = hypothesis.mean[layout.velocity + j] if j <= layout.offset else 0.0
                self._point[j] = hypothesis.mean[j] + rate * sensor.receptions.dt[i]
            if sensor.measure(i, self._point, 0.0, hypothesis):
                self._noise += row.noise
                at, count = count, count + 1
                for j in range(layout.dimensions):
                    self._sight[j] += (sensor.receptions.sight[j] - self._sight[j]) / count
                while at > 0 and self._errors[at - 1] > row.innovation:
                    self._errors[at], at = self._errors[at - 1], at - 1
                self._errors[at] = row.innovation
        if count:
            self._median, self._noise = self._errors[(count - 1) // 2], self._noise / count
            scatter = self._errors[(3 * count - 2) // 4] - self._errors[count // 4]
            # Values that scatter more are corrupt, and must not cost the clock its digits.
            self._scatter = min(scatter * scatter, 1e6 * self._noise)
        return count

    def learn(self, beam: Beam, elapsed: float) -> None:
        best, steady = beam.at(0), beam.leader(STEADY)
        self.drift.learn(0, self._layout.drift, best, steady, elapsed)
        if not self._per_round:
            self.offset.learn(0, self._layout.offset, best, steady, inf)
