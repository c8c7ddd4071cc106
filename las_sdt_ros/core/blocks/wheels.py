"""The block through which odometry carries the base frame.

Its state `lag` is the time by which odometry's stamps are ahead of the radio's. The path comes
moved by most of that already, so that the rest is small enough to be linear.
"""

from math import inf

import numpy as np

from ..belief.hypotheses import Beam, Hypothesis
from ..belief.noise import ProcessNoise
from ..belief.pair import Pair, pair_at
from ..belief.state import Layout
from ..filter.observation import Observation
from ..table import MOVING, PATH_COLUMNS, VX, WANDER, YAW, X
from .block import Block
from .constant import Constant
from .heading import Heading
from .product import Product

# Wheels slip by this many metres, and their scale changes by this share, per root metre driven.
_SLIP, _STRETCH = 0.01, 0.001
# The first sigma of the lag (s), and the seconds and share by which it changes per root second.
_LAG_SIGMA, _LAG_WALK, _LAG_SHARE = 0.2, 0.002, 0.03


class Wheels(Block):
    def __init__(self, layout: Layout, heading: Heading) -> None:
        self._layout, self._heading, self._pair = layout, heading, Pair()
        self.lag = Constant(layout.claim(1), _LAG_SIGMA * _LAG_SIGMA, 1.0, inf)
        self.product = Product(layout)
        self.travel = ProcessNoise(1.0, 0.1, 5.0)  # a factor on the variance of its steps
        self.aids = True  # or else gives only the heading
        self.axes = 0  # that it measures in this round
        self.path, self._noise = np.zeros((0, PATH_COLUMNS)), np.zeros((3, 3))
        self.is_joined = self.rests = self.ends_on_time = False
        self.stands = False  # with no round to doubt it, so that its place is as it was
        self._period = self.moved_by = 0.0

    def take(self, observation: Observation, elapsed: float) -> None:
        reckoning, self.axes = observation.reckoning, 0
        self.is_joined = self.rests = self.stands = self.ends_on_time = False
        if reckoning is None:
            return
        self.path, self._noise = reckoning.path, reckoning.covariance
        sound = self.path.shape[0] > 1 and self.path.shape[1] == PATH_COLUMNS
        if not (sound and self._noise.shape[0] == self._noise.shape[1] == 3):
            raise ValueError("the reckoning has the wrong shape")
        self.axes = self._layout.dimensions if reckoning.has_height else 2
        self._period, self.moved_by = reckoning.period, reckoning.lag
        self.is_joined = reckoning.is_joined and elapsed > 0

    def prior(self, hypothesis: Hypothesis) -> None:
        self.lag.centre = self.moved_by
        self.lag.prior(hypothesis)
        self.await_heading(hypothesis)

    def await_heading(self, hypothesis: Hypothesis) -> None:
        """Until that is found, what is unknown of the lag is learnt in the product."""
        variance = hypothesis.covariance[self.lag.index, self.lag.index]
        self.product.begin(hypothesis, variance * (not self._heading.is_found))

    def change(self, i: int, column: int) -> float:
        """On the way to reception `i`."""
        return self.path[i + 1, column] - self.path[i, column] if i or self.is_joined else 0.0

    def velocity(self, row: int) -> complex:
        return self.path[row, VX] + 1j * self.path[row, VX + 1]

    def lacks_heading(self, hypothesis: Hypothesis) -> bool:
        """Whether it drives in this round, in a direction that is still unknown."""
        return self.axes > 0 and self.velocity(1) != 0 and self._heading.vagueness(hypothesis) > 0.1

    def predict(self, hypothesis: Hypothesis, elapsed: float) -> None:
        if self.is_joined and not self.rests:
            wander = self.path[self.path.shape[0] - 1, WANDER] - self.path[0, WANDER]
            wander = max(wander, 0.0) * self._heading.is_learnt
            stretch = _STRETCH * _STRETCH * abs(self.velocity(1)) * elapsed
            self._heading.spread(hypothesis, stretch, wander, wander)
        # A lag that changes moves the robot along its path.
        at, walk = self.lag.index, (_LAG_WALK + _LAG_SHARE * abs(self.moved_by)) ** 2 * elapsed
        if self.axes and self.aids and self._heading.is_found:
            along = pair_at(hypothesis, self._heading.index) * self.velocity(1)
            self._pair.x.clear()
            self._pair.x.add(0, along.real)
            self._pair.x.add(1, along.imag)
            self._pair.x.add(at, 1.0)
            hypothesis.disturb(self._pair.x, walk)

    def turn(self, hypothesis: Hypothesis, i: int) -> None:
        """Half of what odometry's yaw lacks on the way to reception `i`; at rest, all is false."""
        if self.rests:
            hypothesis.rotate(self._heading.index, -self.change(i, YAW) / 2)
        else:
            self._heading.turn(hypothesis, self.change(i, YAW) / 2, self.change(i, MOVING) / 2)

    def step(self, hypothesis: Hypothesis, i: int, dt: float) -> None:
        """Move the position to reception `i`."""
        pair, turn = self._pair, pair_at(hypothesis, self._heading.index)
        # Stamps that are ahead make odometry show each change of velocity late.
        faster = (0 if self.ends_on_time else self.velocity(i + 1)) - self.velocity(i)
        step = self.change(i, X) + 1j * self.change(i, X + 1)
        pair.clear()
        pair.add_product(self.product.index, faster)
        step += (hypothesis.mean[self.lag.index] - self.moved_by) * faster
        pair.add(self.lag.index, turn * faster * self._heading.is_found)
        pair.add_product(self._heading.index, step)
        pair.move(hypothesis, 0, turn * step + pair_at(hypothesis, self.product.index) * faster)
        if self.axes == 3:
            hypothesis.mean[2] += self.change(i, X + 2)
        factor = self.travel.variance * abs(dt) * (not self.stands)
        slip = factor * _SLIP * _SLIP * abs(self.velocity(i + 1))
        self._add_noise(hypothesis, 0, factor * self._period, slip)

    def set_velocity(self, hypothesis: Hypothesis, i: int) -> None:
        first, at = self._layout.velocity, self._heading.index
        self._pair.clear()
        self._pair.add_product(at, self.velocity(i + 1))
        self._pair.assign(hypothesis, first, pair_at(hypothesis, at) * self.velocity(i + 1))
        if self.axes == 3:
            hypothesis.reset(first + 2, self.path[i + 1, VX + 2], 0.0)
        # Poses that are better than stated do not show that the twist is.
        self._add_noise(hypothesis, first, max(self.travel.variance, 1.0), 0.0)

    def compare(self, hypothesis: Hypothesis, swing: complex) -> bool:
        """For a track that it must not aid: correct the heading alone, if the velocities agree."""
        at, first, pair = self._heading.index, self._layout.velocity, self._pair
        told = self.velocity(self.path.shape[0] - 1) + swing
        pair.clear()
        pair.add_product(at, told)
        pair.add_product(first, -1.0)
        for j in range(2):
            row = pair.y if j else pair.x
            apart = pair_at(hypothesis, first) - pair_at(hypothesis, at) * told
            row.innovation = apart.imag if j else apart.real
            row.noise = self._noise[0, 0] + self._noise[1, 1] + 0.01 * abs(told) ** 2
            if row.innovation**2 > 16 * (hypothesis.variance_of(row) + row.noise):
                return False
            hypothesis.update_only(row, at, self.lag.index)
        return True

    def _add_noise(self, hypothesis: Hypothesis, first: int, factor: float, extra: float) -> None:
        """A multiple of one velocity sample's covariance, turned into the map."""
        turn = pair_at(hypothesis, self._heading.index)
        xx, xy, yy = self._noise[0, 0], self._noise[0, 1], self._noise[1, 1]
        even = (abs(turn) ** 2 + self._heading.vagueness(hypothesis)) * (xx + yy) / 2
        uneven = factor * turn * turn * ((xx - yy) / 2 + 1j * xy)
        hypothesis.covariance[first, first] += factor * even + uneven.real + extra
        hypothesis.covariance[first + 1, first + 1] += factor * even - uneven.real + extra
        hypothesis.covariance[first, first + 1] += uneven.imag
        hypothesis.covariance[first + 1, first] += uneven.imag
        if self.axes == 3:
            hypothesis.covariance[first + 2, first + 2] += factor * self._noise[2, 2] + extra

    def learn(self, beam: Beam, elapsed: float) -> None:
        self.lag.learn(beam, elapsed)
