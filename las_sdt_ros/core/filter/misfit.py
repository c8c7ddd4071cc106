"""Whether the ranges fit the anchors at all.

The clock, the delays, blocked paths and learnt noise can together excuse anything: swapped ids, a
wrong place, ranges in feet. An excuse is believed while enough clear paths are left to check it.
Where that fails for much of the time, the set-up is wrong, and the position errs as the ranges do.
"""

import math

import numpy as np

from ..belief.hypotheses import Hypothesis
from ..belief.labels import BLOCKED, MOST_ANCHORS
from ..belief.state import Layout
from ..blocks.clock import Clock
from ..blocks.paths import Paths
from ..linalg import Array
from ..model import Receptions

# A mistake lasts, though it hides in some places, so it is remembered for this many seconds.
_MEMORY = 60.0
# A slow kit's memory is longer: at least this many rounds.
_ROUNDS = 30.0
# Fixes are widened once this share of the rounds has needed unchecked excuses, until it has halved.
_WIDEN = 0.2
# No single anchor or delay is blamed from this share on.
_DOUBT = 0.03
# Errors that last are more than ordinary from this many sigmas of the noise.
_LASTING = 2.0
# So are an excess and an offset of two-way ranges, from this many.
_LARGE = 3.0
# Errors are gross from this many stated sigmas, if they are also this share of the farthest range.
_GROSS, _GROSS_SHARE = 12.0, 0.04
# A path's errors are averaged over this many rounds, to leave out the noise.
_AVERAGED = 8.0


class Misfit:
    def __init__(self, layout: Layout, receptions: Receptions, paths: Paths, clock: Clock) -> None:
        self._layout, self._receptions, self._paths, self._clock = layout, receptions, paths, clock
        self.variance = 0.0  # to add on each axis; 0 while the set-up seems sound
        self._share = self._mean = 0.0
        self._gross = 0.0  # the variance from which errors are
        self._steady: Array = np.zeros(MOST_ANCHORS)  # each clear path's mean error
        self._rounds = 3.0  # as if it had begun with some that fit

    def is_suspected(self) -> bool:
        return self._share > _DOUBT

    def is_gross(self) -> bool:
        """Whether no width would make the fixes honest."""
        return self.variance > 0 and self._mean > self._gross

    def observe(self, best: Hypothesis, white: float, farthest: float, elapsed: float) -> None:
        """After a round, whose TOAs had `white` times their stated variance."""
        self._average()
        excuse = self._unchecked(best, white, farthest)
        self._rounds += 1
        step = max(min(elapsed / _MEMORY, 1 / _ROUNDS), 1 / self._rounds)
        self._share += step * ((excuse > 0) - self._share)
        self._mean += step * (excuse - self._mean)
        lasts = self._share > (_WIDEN / 2 if self.variance else _WIDEN)
        # The position has absorbed about as much of a mistake as shows.
        self.variance = 2 * max(self._mean / self._share, excuse) if lasts else 0.0

    def _average(self) -> None:
        """A reception that states a large sigma counts for little, and so does one wild round."""
        paths, most = self._paths, 2 * math.sqrt(self._gross)
        for i in range(self._receptions.count):
            slot = paths.slots[i]
            if slot >= 0 and paths.is_clear(slot):
                weight = min(paths.sigmas[slot] * self._receptions.weights[i], 1.0)
                change = min(max(paths.errors[slot] - self._steady[slot], -most), most)
                self._steady[slot] += weight * weight * change / _AVERAGED

    def _unchecked(self, best: Hypothesis, white: float, farthest: float) -> float:
        """The mean square of the excuses in metres, or 0 if they are ordinary or checked."""
        paths, n, count = self._paths, self._layout.dimensions, max(self._paths.reached(), 1)
        clear, stated, learnt, lasting, excess = 0, 0.0, 0.0, 0.0, 0.0
        for slot in range(paths.count):
            if paths.in_reach[slot]:
                stated += paths.sigmas[slot] ** 2 / count
                learnt += paths.lasting(best, slot) ** 2 / count
                if paths.is_clear(slot):
                    lasting += self._steady[slot] ** 2 / count
                if best.labels[slot] == BLOCKED:
                    excess += best.mean[paths.index(slot) + 2] ** 2 / count
                else:
                    clear += 1
        noise = max(white, 1.0) * stated
        self._gross = max(_GROSS * _GROSS * stated, (_GROSS_SHARE * farthest) ** 2)
        offset = best.mean[self._layout.offset] ** 2 if self._clock.is_zero else 0.0
        # Two-way ranges with an ordinary offset need no anchor to tell it.
        spare = clear - n - 1 + (self._clock.is_zero and offset < _LARGE * _LARGE * noise)
        # But among several gross faults, so few paths may agree by chance.
        spare -= clear <= n + 1 < count - 1 and excess > self._gross
        is_bent = learnt > _LASTING * _LASTING * noise and clear <= n + 2
        is_blocked = spare < 1 and clear < count and excess + offset > _LARGE * _LARGE * noise
        return lasting + excess + offset if is_bent or is_blocked or lasting > self._gross else 0.0


def widen(covariance: Array, factor: float, variance: float, of_height: float) -> None:
    """Multiply the sigmas of position and offset, and add to their variances, in place."""
    size = covariance.shape[0]
    for i in range(size // 2):
        for j in range(size):
            covariance[i, j] *= factor
            covariance[j, i] *= factor
    for i in range(size // 2):
        covariance[i, i] += variance + (i == 2) * of_height
