"""A two-way ranging kit, with the faults of real ones."""

import math

import numpy as np

from ..core.linalg import Array
from .scenario import Scenario

# Seconds in which a tag gets most of the way to its working temperature.
_WARMING = 25.0


class Kit:
    def __init__(self, scenario: Scenario, sigma: float, rng: np.random.Generator) -> None:
        self._scenario, self._sigma, self._rng = scenario, sigma, rng
        self._table: Array | None = None
        self._reads = 0

    def read(self, time: float, paths: Array, behind: Array, heard: Array) -> Array:
        """The table of ranges, NaN where it has none.

        `behind` is the cosine of the angle between each anchor and the back of the tag's wearer.
        """
        scenario, rng, count = self._scenario, self._rng, len(paths)
        # A signal creeps round the body, and arrives weak.
        shadow = scenario.body_shadow * np.maximum(behind, 0.0)
        ranges = paths + shadow * rng.uniform(0.4, 1.6, count) + rng.normal(0, self._sigma, count)
        ranges += scenario.warm_up * -math.expm1(-time / _WARMING)
        if scenario.resolution:
            ranges = np.round(ranges / scenario.resolution) * scenario.resolution
        ranges[~heard] = math.nan if scenario.no_answer == math.inf else scenario.no_answer
        if self._table is not None:
            stale = (np.arange(count) + self._reads) % scenario.polls > 0
            stale[0] |= 0 < scenario.frozen_time < time and math.isfinite(self._table[0])
            ranges[stale] = self._table[stale]
        self._table, self._reads = ranges, self._reads + 1
        return ranges
