"""Whether the ranges fit the anchors at all.

The clock, the delays, blocked paths and learnt noise can together excuse anything: swapped ids, a
wrong place, ranges in feet. An excuse is believed while enough clear paths are left to check it.
Where that fails for much of the time, the set-up is wrong, and the position errs as the ranges do.
"""

import os

from .clock import Clock
from .hypotheses import Hypothesis
from .labels import BLOCKED
from .paths import Paths
from .state import Layout

# A mistake lasts, though it hides in some places. So it is remembered for this many seconds,
_MEMORY = float(os.environ.get("MEM", 60.0))
# but for at least this many rounds.
_ROUNDS = 30.0
# The share of those in which it must show. It is over when that has halved.
_SHARE = float(os.environ.get("SH", 0.2))
# Lasting errors are more than ordinary from this many sigmas.
_LASTING = float(os.environ.get("LA", 2.0))
# So are an excess or an offset of two-way ranges, from this many.
_LARGE = 3.0
# No radio's noise is this share of its range.
_NOISIEST = 0.05


class Misfit:
    def __init__(self, layout: Layout, paths: Paths, clock: Clock) -> None:
        self._layout, self._paths, self._clock = layout, paths, clock
        self.variance = 0.0  # of the unchecked excuses; 0 while the set-up seems sound
        self._share = self._mean = 0.0
        self._rounds = 3.0  # as if it had begun with some that fit

    def observe(self, best: Hypothesis, white: float, farthest: float, elapsed: float) -> None:
        """After a round, whose TOAs had `white` times their stated variance."""
        excuse = self._unchecked(best, white, farthest)
        self._rounds += 1
        step = max(min(elapsed / _MEMORY, 1 / _ROUNDS), 1 / self._rounds)
        self._share += step * ((excuse > 0) - self._share)
        self._mean += step * (excuse - self._mean)
        lasts = self._share > (_SHARE / 2 if self.variance else _SHARE)
        self.variance = max(self._mean / self._share, excuse) if lasts else 0.0

    def _unchecked(self, best: Hypothesis, white: float, farthest: float) -> float:
        """The mean square of the excuses in metres, or 0 if they are ordinary or checked."""
        paths, n, count = self._paths, self._layout.dimensions, max(self._paths.reached(), 1)
        clear, stated, lasting, excess = 0, 0.0, 0.0, 0.0
        for slot in range(paths.count):
            if paths.in_reach[slot]:
                stated += paths.sigmas[slot] ** 2 / count
                lasting += paths.lasting(best, slot) ** 2 / count
                if best.labels[slot] == BLOCKED:
                    excess += best.mean[paths.index(slot) + 2] ** 2 / count
                else:
                    clear += 1
        noise = max(white, 1.0) * stated
        offset = best.mean[self._layout.offset] ** 2 if self._clock.is_zero else 0.0
        # Two-way ranges with an ordinary offset need no anchor to tell it.
        spare = clear - n - 1 + (self._clock.is_zero and offset < _LARGE * _LARGE * noise)
        is_noisy = noise > max(_LARGE * _LARGE * stated, (_NOISIEST * farthest) ** 2)
        is_bent = clear <= n + 2 and lasting > _LASTING * _LASTING * noise
        is_blocked = spare < 1 and clear < count and excess + offset > _LARGE * _LARGE * noise
        return noise + lasting + excess + offset if is_noisy or is_bent or is_blocked else 0.0
