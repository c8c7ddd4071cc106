"""One tag's rounds as they arrive: repeats, swaps, and bursts that were stamped on arrival."""

import math

import numpy as np

from ...core.table import TOA
from ..events import SECOND
from ..rounds.checked import CheckedRound
from .clocks import Moment, elapsed

# A round is a straggler if it is behind by no more than these seconds, or periods.
_BEHIND, _PERIODS_BEHIND = 0.5, 2.5
# After this many stragglers in a row, time itself has gone back.
_MOST_STRAGGLERS = 3
# A burst follows a gap of this many periods, with its rounds within this share of one and
# within these seconds.
_GAP, _BUNCHED, _LOOSEST = 1.5, 0.15, 0.03
_LONGEST_BURST = 256
# The period is the mean over about this many rounds, of intervals cut to this many seconds.
_MEMORY, _LONGEST = 200, 3.0


class Cadence:
    """A stamp is late, never early. So the rounds of a burst are spread back from its last."""

    def __init__(self) -> None:
        self.period = 0.0  # the mean, by the stamps
        self.held: list[CheckedRound] = []  # since a gap, until it shows whether more follow
        self._last: CheckedRound | None = None
        self._arrived, self._gap = Moment(0, math.nan), 0.0
        self._count = self._stragglers = 0

    def is_stale(self, checked: CheckedRound, wrap_period: float) -> bool:
        """Whether it has been here before, or was overtaken. The two clocks check each other."""
        last, arrived = self._last, self._arrived
        if last is None:
            return False
        by_stamps = (checked.stamp - arrived.stamp) / SECOND
        since = elapsed(arrived, checked.moment, wrap_period)
        if since == 0:
            # A radio_time that stands still may also be one that the driver does not set.
            same = np.array_equal(last.table[:, TOA], checked.table[:, TOA], equal_nan=True)
            if same and (by_stamps == 0 or (checked.radio_time and not self._stragglers)):
                self._stragglers += by_stamps != 0
                return True
            since = by_stamps
        behind = 0 < -since < max(_BEHIND, _PERIODS_BEHIND * self.period)
        stale = behind and self._stragglers < (_MOST_STRAGGLERS if by_stamps < 0 else 1)
        self._stragglers = self._stragglers + 1 if stale else 0
        return stale

    def add(self, checked: CheckedRound, wrap_period: float) -> None:
        interval = (checked.stamp - self._arrived.stamp) / SECOND if self._last else math.nan
        bunched = 0 <= interval < self.patience and len(self.held) < _LONGEST_BURST
        if not (self.held and bunched):
            self.release(wrap_period)
        if self.held or (self._count > 2 and interval > _GAP * self.period):
            self._gap = self._gap if self.held else interval
            self.held.append(checked)
            checked.is_held = True
        if interval >= 0:
            self._count = min(self._count + 1, _MEMORY)
            cut = min(interval, max(_LONGEST, 4 * self.period))
            self.period += (cut - self.period) / self._count
        self._last, self._arrived = checked, checked.moment

    @property
    def patience(self) -> float:
        """Seconds within which the next round of a burst comes."""
        return min(_BUNCHED * self.period, _LOOSEST)

    def release(self, wrap_period: float) -> None:
        if not self.held:
            return
        held, self.held = self.held, []
        last, lasted = held[-1].moment, (held[-1].stamp - held[0].stamp) / SECOND
        step = min(self.period, (self._gap + lasted) / len(held))
        # A radio with a clock of its own knows better.
        is_timed = lasted + self.patience < elapsed(held[0].moment, last, wrap_period)
        for i, each in enumerate(held):
            before = (len(held) - 1 - i) * step
            if is_timed:
                before = min(elapsed(each.moment, last, wrap_period), self._gap + lasted)
            late = max(each.stamp - last.stamp + round(before * SECOND), 0)
            if not is_timed and each.radio_time:
                each.radio_time -= late / SECOND
            each.stamp, each.is_held = each.stamp - late, False
