"""The block for the lever arm: an antenna is at ``p + h R arm``, with odometry's own turn `R`.

An arm that is given is trusted. One that nobody gave is a pair of states, which turns reveal.
"""

import math

from ..belief.hypotheses import Hypothesis
from ..belief.kalman import Filter
from ..belief.pair import Pair, pair_at, turned
from ..belief.state import Layout
from ..filter.observation import Observation
from ..table import YAW, YAW_RATE
from .block import Block
from .heading import Heading
from .product import Product
from .wheels import Wheels


class Arm(Block):
    def __init__(self, layout: Layout, heading: Heading, wheels: Wheels) -> None:
        self._layout, self._heading, self._wheels, self._pair = layout, heading, wheels, Pair()
        self.index, self.sigma, self._is_stale = layout.claim(2), 0.0, False
        self.product = Product(layout)
        # As given, for the antenna of this round and of the one before.
        self.level = self._level_before = 0j
        self._height = self._height_before = 0.0

    def take(self, observation: Observation, elapsed: float) -> None:
        x, y, z = observation.arm
        self._is_stale = not elapsed or observation.arm_sigma != self.sigma
        self.keep()
        self.level, self._height, self.sigma = x + 1j * y, z, observation.arm_sigma
        if self._is_stale:
            self.keep()

    def keep(self) -> None:
        """The next step begins at the antenna in use."""
        self._level_before, self._height_before = self.level, self._height

    def predict(self, hypothesis: Hypothesis, elapsed: float) -> None:
        if self._is_stale:
            self.prior(hypothesis)

    def prior(self, hypothesis: Hypothesis) -> None:
        hypothesis.reset(self.index, 0.0, self.sigma * self.sigma)
        hypothesis.reset(self.index + 1, 0.0, self.sigma * self.sigma)
        self.await_heading(hypothesis)

    def await_heading(self, hypothesis: Hypothesis) -> None:
        """Until that is found, what is unknown of the arm is learnt in the product."""
        at = self.index
        variance = max(hypothesis.covariance[at, at], hypothesis.covariance[at + 1, at + 1])
        self.product.begin(hypothesis, variance * (not self._heading.is_found))

    def shift(self, hypothesis: Hypothesis, row: int, sign: float) -> None:
        """Move the state from the base to the antenna at a row of the path, or back for -1."""
        heading, wheels, pair = self._heading, self._wheels, self._pair
        if self._layout.dimensions == 3:
            hypothesis.mean[2] += sign * (self._height if row else self._height_before)
        arm = (self.level if row else self._level_before) + pair_at(hypothesis, self.index)
        if arm == 0 and not self.sigma:
            return
        yaw, rate, turn = 0.0, hypothesis.mean[heading.rate], pair_at(hypothesis, heading.index)
        if wheels.axes:
            row = row if wheels.is_joined else max(row, 1)
            rate = 0.0 if wheels.rests else wheels.path[row, YAW_RATE]
            late = hypothesis.mean[wheels.lag.index] - wheels.moved_by
            yaw = wheels.path[row, YAW] + rate * late
        facing = sign * turned(yaw)
        offset = turn * arm + pair_at(hypothesis, self.product.index)
        for first in range(0, self._layout.velocity + 1, self._layout.velocity):
            factor = facing * 1j * rate if first else facing
            pair.clear()
            pair.add_product(heading.index, factor * arm)
            pair.add_product(self.product.index, factor)
            pair.add_product(self.index, factor * turn * heading.is_found)
            if wheels.axes:
                pair.add(wheels.lag.index, 1j * rate * factor * offset * heading.is_found)
            elif first:
                pair.add(heading.rate, 1j * facing * offset)
            pair.move(hypothesis, first, factor * offset)

    def learnt(self, belief: Filter, odds: float) -> tuple[complex, float, float]:
        """The arm, its variance on each axis, and the probability that there is one at all.

        Most antennas with no stated arm have none. `odds` are those of an arm beforehand, and the
        density at zero, before and after, tells how the rounds have changed them.
        """
        at, arm = self.index, pair_at(belief, self.index)
        if not self._heading.is_found and arm == 0:
            # The product is as long as the arm.
            at, arm = self.product.index, pair_at(belief, self.product.index)
        xx, yy = belief.covariance[at, at], belief.covariance[at + 1, at + 1]
        xy, x, y = belief.covariance[at, at + 1], arm.real, arm.imag
        area = xx * yy - xy * xy
        if not (self.sigma and area > 0):
            return 0j, 0.0, 0.0
        apart = (yy * x * x - 2 * xy * x * y + xx * y * y) / area
        against = math.exp(-apart / 2) * self.sigma * self.sigma / math.sqrt(area) / odds
        share = 1 / (1 + against)
        return share * arm, share * (max(xx, yy) + (1 - share) * (x * x + y * y)), share

    def blamed(self, belief: Filter, index: int) -> float:
        """By how much another state would be less, if there were no arm."""
        at, cross = self.index, belief.covariance
        xx, xy, yy = cross[at, at], cross[at, at + 1], cross[at + 1, at + 1]
        x, y, area = belief.mean[at], belief.mean[at + 1], xx * yy - xy * xy
        total = cross[index, at] * (yy * x - xy * y) + cross[index, at + 1] * (xx * y - xy * x)
        return total / area if area > 0 else 0.0
