"""How the base frame moves on: by odometry, or with its velocity a random walk.

Between two steps the state is held at the antenna that is heard, by an exact change of variables.
That is the point which the ranges fix: until the heading is known, the base is anywhere on a
circle about it, and would seem lost to all that judges the track.
"""

import math
from math import inf

from ..belief.hypotheses import Beam, Hypothesis
from ..belief.labels import JOLTED, STEADY
from ..belief.noise import ProcessNoise
from ..belief.pair import pair_at, turned
from ..belief.state import Layout
from ..filter.observation import Observation
from ..table import YAW, YAW_RATE
from .arm import Arm
from .block import Block
from .heading import Heading
from .wheels import Wheels

# The rates at which a jolt or a slip begins, and at which one ends (1/s).
_JOLTS, _CALMING = 0.01, 0.5
# A jolt multiplies the variance of the random walk by this.
_JOLT = 10.0
# The heading is found once its mean squared error is this share of its square.
_FOUND = 0.02


class Body(Block):
    def __init__(self, layout: Layout, has_tags: bool) -> None:
        self._layout, self.has_tags = layout, has_tags
        self.heading = Heading(layout, has_tags)
        self.wheels = Wheels(layout, self.heading)
        self.arm = Arm(layout, self.heading, self.wheels)
        self.axes = 0  # on which odometry may carry it in this round
        self.is_bent = False  # whether all that it has learnt must go
        self.guess(1.0)

    def guess(self, acceleration_noise: float) -> None:
        self.acceleration = ProcessNoise(acceleration_noise**2, 0.02, 100.0)
        self.climb = ProcessNoise(acceleration_noise**2, 0.01, 100.0)

    def take(self, observation: Observation, elapsed: float) -> None:
        self.axes = self.wheels.axes * self.wheels.aids

    def review(self, beam: Beam) -> None:
        """Before a round, act on what the last has shown."""
        if self.is_bent:
            self.is_bent = False
            self.heading.first = None if self.heading.is_learnt else self.heading.first
            self.heading.turn_scale.narrow()
            self.wheels.lag.narrow()
            for k in range(beam.count):
                self.wheels.prior(beam.at(k))
                self.arm.prior(beam.at(k))
                self.turn_anew(beam.at(k))
        best, at = beam.at(0), self.heading.index
        if (
            not self.heading.is_found
            and self.heading.vagueness(best) < _FOUND * abs(pair_at(best, at)) ** 2
        ):
            self.heading.is_found = True
            for k in range(beam.count):
                self.wheels.product.divide(beam.at(k), at, self.wheels.lag.index, False)
                self.arm.product.divide(beam.at(k), at, self.arm.index, True)

    def turn_anew(self, hypothesis: Hypothesis) -> None:
        """Begin the heading again. What is known of lag and arm stays."""
        self.heading.prior(hypothesis)
        self.wheels.await_heading(hypothesis)
        self.arm.await_heading(hypothesis)

    def mix(self, beam: Beam, elapsed: float) -> None:
        """Let the likeliest hypothesis of each mode also pass into the other."""
        for k in range(beam.count if self.axes else 0):
            # Only odometry that is followed can teach its heading.
            if self.wheels.lacks_heading(beam.at(k)):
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
        wheels, velocity = self.wheels, self._layout.velocity
        aided = self.axes if hypothesis.mode != JOLTED else 0
        # After a break in odometry, its first step is not known.
        carried = aided if i or wheels.is_joined else 0
        swings = self.has_tags or (aided and not wheels.rests)
        if swings:
            self.arm.shift(hypothesis, i, -1.0)
        self._turn(hypothesis, i, dt)
        if carried:
            wheels.step(hypothesis, i, dt)
        self._turn(hypothesis, i, dt)
        for j in range(carried, self._layout.dimensions):
            walk = self.acceleration.variance if j < 2 else self.climb.variance
            if hypothesis.mode == JOLTED:
                walk = max(_JOLT * walk * (self.axes == 0), self.acceleration.guess)
            hypothesis.integrate(j, velocity + j, dt, walk)
        if aided:
            wheels.set_velocity(hypothesis, i)
        if swings:
            self.arm.shift(hypothesis, i + 1, 1.0)

    def carry(self, hypothesis: Hypothesis, dt: float) -> None:
        """One step between rounds, with the last round's antenna. Odometry is all there is."""
        self.axes = self.wheels.axes
        self.arm.keep()
        self.advance(hypothesis, 0, dt)

    def _turn(self, hypothesis: Hypothesis, i: int, dt: float) -> None:
        """For half of a step."""
        if self.wheels.axes:
            self.wheels.turn(hypothesis, i)
        else:
            self.heading.turn(hypothesis, 0.0, dt / 2)

    def slips(self, beam: Beam) -> bool:
        """After a round, whether the robot does not move as odometry says."""
        if self.wheels.aids or self.has_tags or not self.wheels.axes:
            return beam.share(JOLTED) > 0.5
        path, last, share = self.wheels.path, self.wheels.path.shape[0] - 1, 0.0
        swing = 1j * path[last, YAW_RATE] * turned(path[last, YAW]) * self.arm.level
        for k in range(beam.count):
            share += beam.at(k).weight * self.wheels.compare(beam.at(k), swing)
        return share < 0.5

    def learn(self, beam: Beam, elapsed: float) -> None:
        best, steady = beam.at(0), beam.leader(STEADY)
        for j in range(self._layout.dimensions):
            if j >= self.axes:
                level = self.acceleration if j < 2 else self.climb
                level.learn(j, self._layout.velocity + j, best, steady, elapsed)
            elif best.mode == STEADY:
                self.wheels.travel.learn(j, j, best, steady, inf)
