"""Bounded running statistics of each anchor, and of the rounds."""

import math
from collections import deque
from dataclasses import dataclass

from .anchors import Anchors
from .estimate import Estimate
from .events import Vector

# Anchors that are not configured are forgotten, the longest silent first, beyond this many.
_MAX_STRANGERS = 256
MEMORY = 50
_SILENT_ROUNDS = 10
_FEWEST = 8

SUSPECT = "residuals stay high"


@dataclass(slots=True)
class AnchorHealth:
    position: Vector
    heard: int = 0
    tested: int = 0  # times that its TOA was in a valid fix, used or not
    excluded: int = 0
    last_round: int = 0
    # Over about the last 50 valid fixes:
    mean_residual: float = 0.0
    mean_sigmas: float = 0.0  # of the residuals that were used, in stated sigmas
    excluded_share: float = 0.0

    def trouble(self, rounds: int) -> str:
        """Empty if the anchor is well."""
        if rounds - self.last_round >= _SILENT_ROUNDS:
            return "silent" if self.heard else "never heard"
        if self.tested >= _FEWEST and (self.excluded_share > 0.4 or abs(self.mean_sigmas) > 2):
            return SUSPECT
        return ""


class Health:
    def __init__(self, anchors: Anchors) -> None:
        self.anchors = {anchor.id: AnchorHealth(anchor.position) for anchor in anchors}
        self.rounds = self.valid = self.lost = 0
        self._configured = set(self.anchors)
        self._intervals: deque[float] = deque(maxlen=15)

    @property
    def period(self) -> float:
        """The usual seconds between rounds; 0 until that is known."""
        intervals = self._intervals
        return sorted(intervals)[len(intervals) // 3] if len(intervals) > 2 else 0.0

    def troubles(self) -> dict[str, str]:
        """By anchor id. An anchor that is not configured may come and go."""
        found = {name: each.trouble(self.rounds) for name, each in self.anchors.items()}
        return {
            name: trouble
            for name, trouble in found.items()
            if trouble and (name in self._configured or trouble != "silent")
        }

    def observe(self, estimate: Estimate, elapsed: float) -> None:
        self.rounds += 1
        self.valid += estimate.valid
        if 0 < elapsed < 3600:
            period = self.period
            self.lost += max(round(elapsed / period) - 1, 0) if period else 0
            self._intervals.append(elapsed)

        fix = estimate.fix
        columns = estimate.heard.rows, fix.toa_residuals.tolist(), fix.toa_used.tolist()
        for row, residual, used in zip(*columns, strict=True):
            health = self.anchors.get(row.id) or self._admit(row.id)
            health.position, health.last_round = row.position, self.rounds
            health.heard += 1
            if fix.valid and not math.isnan(residual):
                health.tested += 1
                health.excluded += not used
                share = 1 / min(health.tested, MEMORY)
                health.mean_residual += share * (residual - health.mean_residual)
                health.excluded_share += share * ((not used) - health.excluded_share)
                if used:
                    share = 1 / min(health.tested - health.excluded, MEMORY)
                    health.mean_sigmas += share * (residual / row.toa_sigma - health.mean_sigmas)

    def _admit(self, name: str) -> AnchorHealth:
        if len(self.anchors) >= len(self._configured) + _MAX_STRANGERS:
            strangers = self.anchors.keys() - self._configured
            del self.anchors[min(strangers, key=lambda each: self.anchors[each].last_round)]
        return self.anchors.setdefault(name, AnchorHealth((0.0, 0.0, 0.0)))
