"""How position and velocity move on: by odometry, or with the velocity a random walk."""

import math
from math import inf

from ..belief.hypotheses import Beam, Hypothesis
from ..belief.labels import JOLTED, STEADY
from ..belief.noise import ProcessNoise
from ..belief.state import Layout
from .wheels import Odometry

# How often a second a jolt or a slip begins, and how often one ends.
_JOLTS, _CALMING = 0.01, 0.5
# It multiplies the variance of the random walk by this.
_JOLT = 10.0


class Motion:
    def __init__(self, layout: Layout) -> None:
        self._layout, self.odometry = layout, Odometry(layout)
        self.guess(1.0)

    def guess(self, acceleration_noise: float) -> None:
        self.acceleration = ProcessNoise(acceleration_noise**2, 0.02, 100.0)
        self.climb = ProcessNoise(acceleration_noise**2, 0.01, 100.0)

    def mix(self, beam: Beam, elapsed: float) -> None:
        """Let the likeliest hypothesis of each mode also pass into the other."""
        for k in range(beam.count):
            # Only odometry that is followed can teach its heading.
            if self.odometry.lacks_heading(beam.at(k)):
                beam.at(k).mode = STEADY
        steady, jolted = beam.leader(STEADY), beam.leader(JOLTED)
        if jolted.mode == JOLTED:
            ending = -0.9 * math.expm1(-_CALMING * elapsed)
            calmed = beam.spawn(jolted)
            calmed.mode, calmed.log_weight = STEADY, jolted.log_weight + math.log(ending)
            jolted.log_weight += math.log1p(-ending)
        kicked, first = beam.spawn(steady), self._layout.velocity
        kicked.mode = JOLTED
        kicked.log_weight += math.log(_JOLTS * min(elapsed, 1 / _CALMING))
        for j in range(first, first + self._layout.dimensions):
            kicked.covariance[j, j] += kicked.mean[j] * kicked.mean[j]  # it may have stopped dead
        beam.merge(self._layout.dimensions)

    def advance(self, hypothesis: Hypothesis, i: int, dt: float) -> None:
        """To reception `i`, which is `dt` after the one before."""
        odometry, velocity = self.odometry, self._layout.velocity
        aided = odometry.axes if hypothesis.mode != JOLTED else 0
        # After a break in odometry, its first step is not known.
        carried = aided if aided and odometry.path[i, 0] == odometry.path[i, 0] else 0
        if odometry.axes:
            odometry.turn(hypothesis, i)
        if carried:
            odometry.step(hypothesis, i, dt)
        if odometry.axes:
            odometry.turn(hypothesis, i)
        for j in range(carried, self._layout.dimensions):
            walk = self.acceleration.variance if j < 2 else self.climb.variance
            if hypothesis.mode == JOLTED:
                walk = max(_JOLT * walk * (odometry.axes == 0), self.acceleration.guess)
            hypothesis.integrate(j, velocity + j, dt, walk)
        if aided:
            odometry.set_velocity(hypothesis, i)

    def learn(self, best: Hypothesis, steady: Hypothesis, elapsed: float) -> None:
        for j in range(self._layout.dimensions):
            if j >= self.odometry.axes:
                level = self.acceleration if j < 2 else self.climb
                level.learn(j, self._layout.velocity + j, best, steady, elapsed)
            elif best.mode == STEADY:
                self.odometry.travel.learn(j, j, best, steady, inf)
