"""Bounded running statistics of each anchor, and of the rounds."""

import math
from collections import deque

from ...core.table import TOA_SIGMA, X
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


class AnchorHealth:
    def __init__(self, position: Vector) -> None:
        self.position = position
        self.heard = self.excluded = 0
        self.tested = 0  # times that its TOA was in a valid fix, used or not
        self.last_heard = 0  # in receptions of all anchors
        # Over about the last 50 valid fixes. The sigmas are of the residuals that were used.
        self.mean_residual = self.mean_sigmas = self.excluded_share = 0.0

    @property
    def is_suspect(self) -> bool:
        is_off = self.excluded_share > 0.4 or abs(self.mean_sigmas) > 2
        return bool(self.tested >= _FEWEST and is_off)


class Health:
    def __init__(self, anchors: Anchors) -> None:
        self.anchors = {anchor.id: AnchorHealth(anchor.position) for anchor in anchors}
        self.rounds = self.valid = self.lost = 0
        self.may_blame = True  # whether high residuals are an anchor's own, and not the set-up's
        self._receptions, self._largest = 0, _FEWEST // 2
        self._place: list[float] = []  # of the antenna, at the last fix
        self._configured = set(self.anchors)
        self._intervals: deque[float] = deque(maxlen=15)
        self.period = 0.0  # the usual seconds between a tag's rounds; 0 until that is known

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

    def observe(self, estimate: Estimate, may_blame: bool) -> None:
        checked, valid, self.may_blame = estimate.checked, estimate.valid, may_blame
        self.rounds += 1
        self.valid += valid
        if 0 < checked.own_elapsed < 3600:
            self.lost += max(round(checked.own_elapsed / self.period) - 1, 0) if self.period else 0
            self._intervals.append(checked.own_elapsed)
            if len(self._intervals) > 2:
                self.period = sorted(self._intervals)[len(self._intervals) // 3]

        table, residuals, trust = checked.table, estimate.fix.residuals, estimate.fix.trust
        plane = checked.plane
        self._receptions += len(checked.ids)
        self._largest = max(self._largest, len(checked.ids))
        if valid:
            self._place = list(estimate.antenna)
        for i, name in enumerate(checked.ids):
            health = self.anchors.get(name) or self._admit(name)
            health.position = table[i, X], table[i, X + 1], table[i, X + 2] + plane
            health.heard, health.last_heard = health.heard + 1, self._receptions
            residual, used = residuals[i], bool(trust[i] > 0.5)
            if valid and residual == residual:
                health.tested += 1
                health.excluded += not used
                share = 1.0 / min(health.tested, _MEMORY)
                health.mean_residual += share * (residual - health.mean_residual)
                health.excluded_share += share * ((not used) - health.excluded_share)
                if used:
                    share = 1.0 / min(health.tested - health.excluded, _MEMORY)
                    health.mean_sigmas += share * (
                        residual / table[i, TOA_SIGMA] - health.mean_sigmas
                    )

    def _admit(self, name: str) -> AnchorHealth:
        if len(self.anchors) >= len(self._configured) + _MAX_STRANGERS:
            strangers = self.anchors.keys() - self._configured
            del self.anchors[min(strangers, key=lambda each: self.anchors[each].last_heard)]
        return self.anchors.setdefault(name, AnchorHealth((0.0, 0.0, 0.0)))
