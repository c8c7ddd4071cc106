"""Anchors that lie nearly in a plane, or in 2D on a line, cannot tell its sides apart.

The filter follows one side. `doubt` is the probability that the other is right: a half once the
receiver has been near the plane, until the height bounds, an aid or the ranges choose.
"""

import math

import numpy as np

from ..belief.hypotheses import Beam, Hypothesis
from ..belief.kalman import Row
from ..belief.labels import MOST_ANCHORS
from ..belief.state import Layout
from ..blocks.paths import Paths
from ..linalg import Array, Matrix
from ..plane import Plane
from ..verdict import SURE

# The doubt of a side that has been chosen.
SETTLED = 1e-4
# What the ranges say of the sides is averaged over this many rounds.
_MEMORY = 5.0


class Mirror:
    def __init__(self, layout: Layout, paths: Paths, by_differences: bool) -> None:
        n, self._by_differences = layout.dimensions, by_differences
        self._layout, self._paths, self._row = layout, paths, Row()
        # That of the last anchors in reach that were level, and that of the present ones.
        self.plane, self._fitted = Plane(n), Plane(n)
        self.min_height, self.max_height = -math.inf, math.inf
        self.is_level, self.doubt, self._prior = False, 0.0, SETTLED
        # The variance of heights above the plane that the ranges cannot tell from none.
        self.blur = 0.0
        self.height = 0.0  # of the estimate above the plane
        self._predicted = 0.0  # the variance that it had before the round
        self._evidence = 0.0  # by how much the other side fits worse, in chi-square
        self._state: Array = np.zeros(8)
        self._image: Array = np.zeros(8)
        self._normal, self._right, self._shift = Matrix(n + 1), np.zeros(8), np.zeros(8)
        self._rows: Array = np.zeros((MOST_ANCHORS, 8))
        self._errors: Array = np.zeros(MOST_ANCHORS)

    def begin(self, is_sure: bool) -> None:
        self._prior, self.doubt, self._evidence = SETTLED if is_sure else 0.5, 0.0, 0.0
        self._predicted = 0.0

    def can_be_settled(self) -> bool:
        """Whether the side is still in doubt among anchors that are no longer level."""
        return self.doubt > 0 and not self.is_level

    def held(self) -> float:
        """The variance of the height to which the ranges' curvature holds it, near the plane.

        No row shows that. Differences lose most of it to their offset.
        """
        return 1.5 * self.blur if self.is_level and not self._by_differences else 0.0

    def expect(self, best: Hypothesis) -> None:
        """Once a round has been predicted."""
        self._predicted = best.variance_of(self._across(0)) if self.is_level else 0.0

    def observe(self, best: Hypothesis, white: float, is_guided: bool, aid: float) -> None:
        """After a round, whose TOAs had `white` times their stated variance.

        A receiver that `is_guided` by odometry keeps its side as it passes through the plane.
        `aid` is a measured z that the filter has refused, or NaN.
        """
        layout = self._layout
        for j in range(layout.dimensions):
            self._state[j] = (
                best.mean[j] - (best.mean[j] - layout.origin[j]) * best.mean[layout.scale]
            )
        self._fit_plane()
        if not (self.is_level or self.doubt):
            self._prior = SETTLED
            return
        self.plane.reflect(self._state, self._image)
        self.height, variance = self.plane.height(self._state), best.variance_of(self._across(0))
        is_near = self.height * self.height < max(9 * variance, self._predicted)
        if is_near and not is_guided:
            self._prior = 0.5
        self._evidence += (self._compare_sides(white) - self._evidence) / _MEMORY
        own = self._within_bounds(self._state, math.sqrt(variance) + 1e-6)
        other = self._within_bounds(self._image, math.sqrt(variance) + 1e-6)
        if abs(self._evidence) > SURE * SURE and min(own, other) > 100 * SETTLED:
            self._prior = SETTLED if self._evidence > 0 else 1 - SETTLED
        if self.doubt and not is_near and (self._image[2] - aid) ** 2 < 9 * variance:
            self._prior = 1 - SETTLED
        own, other = own * (1 - self._prior), other * self._prior
        self.doubt = other / (own + other) if own + other > 0 else self._prior
        if self.doubt < 100 * SETTLED:
            self._prior, self.doubt = self._prior if is_near else SETTLED, 0.0

    def _fit_plane(self) -> None:
        paths, fitted, blur, sigma = self._paths, self._fitted, 0.0, 0.0
        self.is_level, count = False, paths.reached()
        if count < self._layout.dimensions:
            return
        fitted.fit(paths.places, paths.in_reach, paths.count)
        for slot in range(paths.count if fitted.is_thin() else 0):
            if paths.in_reach[slot]:
                blur += self._distance(self._state, slot) * paths.sigmas[slot] / count
                sigma += paths.sigmas[slot] / count
        if fitted.is_flat(0, sigma):
            self.is_level, self.blur, self.plane, self._fitted = True, blur, fitted, self.plane

    def _distance(self, position: Array, slot: int) -> float:
        total = 1e-12
        for j in range(3):
            apart = (position[j] if j < self._layout.dimensions else 0.0) - self._paths.places[
                slot, j
            ]
            total += apart * apart
        return math.sqrt(total)

    def _compare_sides(self, white: float) -> float:
        """By how much the image fits the clear paths worse, at no less noise than they show."""
        paths, n, count = self._paths, self._layout.dimensions, 0
        for slot in range(paths.count):
            count += paths.is_clear(slot)
        spare = count - n - 1 - self.is_level
        if spare < 1:
            return 0.0
        own, other = self._misfit(self._state), self._misfit(self._image)
        noise = max(white + paths.delay + paths.multipath, min(own, other) / spare)
        return (other - own) / noise

    def _misfit(self, place: Array) -> float:
        """The chi-square at a place that no shift of it or the clock, nor a blockage, explains.

        Among anchors that are not level, a blockage would have to have just the right length.
        """
        paths, n, normal, count = self._paths, self._layout.dimensions, self._normal, 0
        normal.clear()
        for j in range(n + 1):
            self._right[j], normal.values[j][j] = 0.0, 1e-6
        for slot in range(paths.count):
            if paths.is_clear(slot):
                distance = self._distance(place, slot)
                error = paths.errors[slot] + self._distance(self._state, slot) - distance
                self._errors[count] = error / paths.sigmas[slot]
                for j in range(n + 1):
                    slope = (place[j] - paths.places[slot, j]) / distance if j < n else 1.0
                    self._rows[count][j] = slope / paths.sigmas[slot]
                    self._right[j] += self._rows[count][j] * self._errors[count]
                normal.add_outer(self._rows[count], 1.0)
                count += 1
        normal.factorise()
        normal.solve(self._right, self._shift)
        total = blocked = 0.0
        for i in range(count):
            error = self._errors[i]
            for j in range(n + 1):
                error -= self._rows[i][j] * self._shift[j]
            total += error * error
            if error > 0 and self.is_level:
                shown = 1.0 - normal.solve(self._rows[i], self._right)
                blocked = max(blocked, error * error / max(shown, 1e-6))
        return max(total - blocked, 0.0)

    def _within_bounds(self, place: Array, sigma: float) -> float:
        """The likelihood of a side. Its tail is long, as the height's error is.

        That error never changes the side, so one that the bounds leave no room on is ruled out.
        """
        if self._layout.dimensions == 2:
            return 1.0
        z, foot = place[2], (self._state[2] + self._image[2]) / 2
        room = self.max_height - foot if z > foot else foot - self.min_height
        outside = max(self.min_height - z, z - self.max_height, 0.0)
        return -math.expm1(-max(room, 0.0) / (2 * sigma)) * math.exp(-outside / (2 * sigma))

    def _across(self, first: int) -> Row:
        self._row.clear()
        for j in range(self._layout.dimensions):
            self._row.add(first + j, self.plane.axes.values[0][j])
        return self._row

    def choose(self, beam: Beam, scratch: int) -> bool:
        """Before a round: change sides if the other is far likelier, and say if it was."""
        most = self.held()
        for k in range(beam.count if most else 0):
            each, row = beam.at(k), self._across(0)
            variance = each.variance_of(row)
            if variance > most:
                row.innovation, row.noise = 0.0, variance * most / (variance - most)
                each.update(row)
        if not self.doubt > 0.9:
            return False
        for k in range(beam.count):
            self._reflect(beam.at(k), scratch)
        self._prior, self._evidence = 1 - self._prior if self._prior > 0.5 else 0.5, -self._evidence
        self._paths.forget_errors()
        return True

    def _reflect(self, hypothesis: Hypothesis, scratch: int) -> None:
        layout, plane = self._layout, self.plane
        for first in range(0, layout.velocity + 1, layout.velocity):
            height = 0.0
            for j in range(layout.dimensions):
                centre = (
                    plane.centre[j]
                    + (plane.centre[j] - layout.origin[j]) * hypothesis.mean[layout.scale]
                )
                height += (
                    hypothesis.mean[first + j] - (0 if first else centre)
                ) * plane.axes.values[0][j]
            hypothesis.assign(scratch, self._across(first), height, 0.0)
            for j in range(layout.dimensions):
                hypothesis.shear(first + j, scratch, -2 * plane.axes.values[0][j])
