"""Bounded running statistics of each anchor, and of the rounds."""

import math
from collections import deque
from dataclasses import dataclass

from ..anchors import Anchors
from ..events import Vector
from .estimate import Estimate

# Anchors that are not configured are forgotten, the longest silent first, beyond this many.
_MAX_STRANGERS = 256
# Valid fixes over which an anchor's residuals are averaged, and the fewest that are judged.
_MEMORY, _FEWEST = 50, 8
# An anchor is silent once the others have been heard this many times each, on average.
_SILENT_ROUNDS = 10
# A silent anchor is in reach if it is nearer than this share of the farthest one that is heard.
_IN_REACH = 0.8

SUSPECT, OUT_OF_REACH = "residuals stay high", "out of reach"


@dataclass(slots=True)
class AnchorHealth:
    position: Vector
    heard: int = 0
    tested: int = 0  # times that its TOA was in a valid fix, used or not
    excluded: int = 0
    last_heard: int = 0  # in receptions of all anchors
    # Over about the last 50 valid fixes:
    mean_residual: float = 0.0
    mean_sigmas: float = 0.0  # of the residuals that were used, in stated sigmas
    excluded_share: float = 0.0

    @property
    def is_suspect(self) -> bool:
        return self.tested >= _FEWEST and (self.excluded_share > 0.4 or abs(self.mean_sigmas) > 2)


class Health:
    def __init__(self, anchors: Anchors) -> None:
        self.anchors = {anchor.id: AnchorHealth(anchor.position) for anchor in anchors}
        self.rounds = self.valid = self.lost = 0
        self.may_blame = True  # whether high residuals are an anchor's own, and not the set-up's
        self._receptions, self._largest = 0, _FEWEST // 2
        self._place: list[float] | None = None
        self._configured = set(self.anchors)
        self._intervals: deque[float] = deque(maxlen=15)

    @property
    def period(self) -> float:
        """The usual seconds between rounds; 0 until that is known."""
        intervals = self._intervals
        return sorted(intervals)[len(intervals) // 3] if len(intervals) > 2 else 0.0

    def conditions(self) -> dict[str, str]:
        """By anchor id; empty for one that is well. One that is not configured may come and go."""
        since = self._receptions - _SILENT_ROUNDS * self._largest
        heard = {name for name, each in self.anchors.items() if each.last_heard > since}
        place = self._place
        away = {n: math.dist(a.position, place) if place else 0.0 for n, a in self.anchors.items()}
        reach = max((away[name] for name in heard if self.anchors[name].heard), default=math.inf)
        found = {}
        for name, anchor in self.anchors.items():
            if name in heard:
                found[name] = SUSPECT * (anchor.is_suspect and self.may_blame)
            elif name not in self._configured or away[name] > _IN_REACH * reach:
                found[name] = OUT_OF_REACH
            else:
                found[name] = "silent" if anchor.heard else "never heard"
        return found

    def troubles(self) -> dict[str, str]:
        """The conditions that deserve a warning."""
        return {
            name: each for name, each in self.conditions().items() if each and each != OUT_OF_REACH
        }

    def observe(self, estimate: Estimate, elapsed: float) -> None:
        self.rounds += 1
        self.valid += estimate.valid
        if 0 < elapsed < 3600:
            period = self.period
            self.lost += max(round(elapsed / period) - 1, 0) if period else 0
            self._intervals.append(elapsed)

        fix = estimate.fix
        self._receptions += len(estimate.checked.rows)
        self._largest = max(self._largest, len(estimate.checked.rows))
        if fix.valid:
            self._place = estimate.antenna[0][:3].tolist()
        columns = estimate.checked.rows, fix.toa_residuals.tolist(), fix.toa_used.tolist()
        for row, residual, used in zip(*columns, strict=True):
            health = self.anchors.get(row.id) or self._admit(row.id)
            health.position, health.last_heard = row.position, self._receptions
            health.heard += 1
            if fix.valid and not math.isnan(residual):
                health.tested += 1
                health.excluded += not used
                share = 1 / min(health.tested, _MEMORY)
                health.mean_residual += share * (residual - health.mean_residual)
                health.excluded_share += share * ((not used) - health.excluded_share)
                if used:
                    share = 1 / min(health.tested - health.excluded, _MEMORY)
                    health.mean_sigmas += share * (residual / row.toa_sigma - health.mean_sigmas)

    def _admit(self, name: str) -> AnchorHealth:
        if len(self.anchors) >= len(self._configured) + _MAX_STRANGERS:
            strangers = self.anchors.keys() - self._configured
            del self.anchors[min(strangers, key=lambda each: self.anchors[each].last_heard)]
        return self.anchors.setdefault(name, AnchorHealth((0.0, 0.0, 0.0)))
