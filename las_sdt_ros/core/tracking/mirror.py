"""Anchors that are nearly level cannot tell above from below.

The filter follows one side. `doubt` is the probability that the other is right: a half once the
receiver has been near their plane, until the height bounds or the ranges choose.
"""

import math

import numpy as np

from ..kalman import Row
from ..linalg import Array
from ..plane import Plane
from ..verdict import SURE
from .hypotheses import Beam, Hypothesis
from .paths import Paths
from .state import Layout

# The doubt of a side that has been chosen.
SETTLED = 1e-4


class Mirror:
    def __init__(self, layout: Layout, paths: Paths) -> None:
        self._layout, self._paths, self._row, self.plane = layout, paths, Row(), Plane(3)
        self.min_height, self.max_height = -math.inf, math.inf
        self.is_level, self.doubt, self._prior = False, 0.0, SETTLED
        # The variance of heights above the plane that the ranges cannot tell from none.
        self.blur = 0.0
        self._apart = 0.0  # how many squared sigmas the ranges of the two sides differ by
        self._state: Array = np.zeros(8)
        self._image: Array = np.zeros(8)

    def begin(self, is_sure: bool) -> None:
        self._prior, self.doubt = SETTLED if is_sure else 0.5, 0.0

    def observe(self, best: Hypothesis) -> None:
        """After a round."""
        layout, paths, plane = self._layout, self._paths, self.plane
        self.is_level, self.doubt = False, 0.0
        if layout.dimensions == 2 or paths.reached() < 3:
            return
        plane.fit(paths.places, paths.in_reach, paths.count)
        for j in range(3):
            self._state[j] = (
                best.mean[j] - (best.mean[j] - layout.origin[j]) * best.mean[layout.scale]
            )
        plane.reflect(self._state, self._image)
        self.blur = self._apart = 0.0
        for slot in range(paths.count):
            if paths.in_reach[slot]:
                distance = self._distance(self._state, slot)
                apart = (self._distance(self._image, slot) - distance) / paths.sigmas[slot]
                self._apart += apart * apart / max(paths.delay + paths.multipath, 1.0)
                self.blur += distance * paths.sigmas[slot] / paths.reached()
        self.is_level = plane.is_thin() and plane.spread.values[0][0] < self.blur / 4
        if not self.is_level:
            self._prior = SETTLED
            return
        height, variance = plane.height(self._state), best.variance_of(self._across(0)) + 1e-12
        is_near = height * height < 9 * variance
        self._prior = 0.5 if is_near else self._prior
        own = (1 - self._prior) * self._within(self._state[2], math.sqrt(variance))
        other = self._prior * self._within(self._image[2], math.sqrt(variance))
        self.doubt = other / (own + other) if own + other > 0 else 0.0
        if self.doubt < 100 * SETTLED and not is_near:
            self._prior, self.doubt = SETTLED, 0.0

    def _distance(self, position: Array, slot: int) -> float:
        total = 0.0
        for j in range(3):
            apart = position[j] - self._paths.places[slot, j]
            total += apart * apart
        return math.sqrt(total)

    def _within(self, z: float, sigma: float) -> float:
        """The likelihood of a height by the bounds. Its tail is long, as the height's error is."""
        return math.exp(min(z - self.min_height, self.max_height - z, 0.0) / (2 * sigma))

    def _across(self, first: int) -> Row:
        self._row.clear()
        for j in range(3):
            self._row.add(first + j, self.plane.axes.values[0][j])
        return self._row

    def choose(self, beam: Beam, scratch: int) -> None:
        """Before a round: change sides if the bounds say so, or let the ranges decide."""
        if not self.is_level:
            return
        for k in range(beam.count):
            each, row = beam.at(k), self._across(0)
            # Near the plane the ranges hold the height by their curvature, which no row shows.
            variance, most = each.variance_of(row), 1.5 * self.blur
            if variance > most:
                row.innovation, row.noise = 0.0, variance * most / (variance - most)
                each.update(row)
            if self.doubt > 0.9:
                self._reflect(each, scratch)
        if self.doubt > 0.9:
            self._prior = 0.5
        elif self.doubt and self._apart > SURE * SURE:
            self._reflect(beam.spawn(beam.at(0)), scratch)
            self._prior = SETTLED

    def _reflect(self, hypothesis: Hypothesis, scratch: int) -> None:
        layout, plane = self._layout, self.plane
        for first in range(0, layout.velocity + 1, layout.velocity):
            height = 0.0
            for j in range(3):
                centre = (
                    plane.centre[j]
                    + (plane.centre[j] - layout.origin[j]) * hypothesis.mean[layout.scale]
                )
                height += (
                    hypothesis.mean[first + j] - (0 if first else centre)
                ) * plane.axes.values[0][j]
            hypothesis.assign(scratch, self._across(first), height, 0.0)
            for j in range(3):
                hypothesis.shear(first + j, scratch, -2 * plane.axes.values[0][j])
