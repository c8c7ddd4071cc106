"""Measures how much noisier than stated the radio is, over recent rounds."""

from collections import deque
from statistics import median

import numpy as np

from ..core import robust
from ..core.fix import Fix
from ..core.problem import Problem
from .timing import Pace

_WINDOW, _FEWEST = 300, 24
_SETTLED, _STRIDE = 100, 3
_NORMAL_MEDIAN = 0.6745
# Beyond this many of the present sigmas, a residual is a fault and says nothing of the noise.
_FAULT = 4.0
# The estimate has a relative sigma of this over the root of the sample size.
_SCATTER = 1.5


class NoiseMonitor:
    """`factors` multiply the stated sigmas of TOA and of Doppler. They are never under 1."""

    def __init__(self) -> None:
        self.factors = [1.0, 1.0]
        self._samples: list[deque[float]] = [deque(maxlen=_WINDOW), deque(maxlen=_WINDOW)]
        self._rounds = 0
        self._pace = Pace(0.03)

    @property
    def warning(self) -> str:
        kinds = zip(("TOA", "Doppler"), self.factors, strict=True)
        found = [f"{kind} noise is {f:.1f} times the stated sigma" for kind, f in kinds if f > 1.5]
        return ", ".join(found)

    def observe(self, stamp: int, problem: Problem, fix: Fix) -> None:
        """`problem` has the present factors in its weights."""
        self._rounds += 1
        # Once the estimate has settled, a few rounds are enough to follow it.
        if (self._rounds > _SETTLED and self._rounds % _STRIDE) or not self._pace.due(stamp):
            return
        m = len(problem.toa)
        system, stated = problem.linearize(fix.state)[:, : 2 * m], problem.weights[: 2 * m]
        weights = stated * np.concatenate((fix.toa_used, fix.doppler_used))
        sigmas, shown = robust.surprises(
            system[:-1], system[-1], stated, weights, fix.covariance / fix.noise_factor**2
        )
        telling = (stated > 0) & (shown > 0.1) & (sigmas < _FAULT * fix.noise_factor)
        for kind, samples in enumerate(self._samples):
            rows = slice(kind * m, (kind + 1) * m)
            samples.extend((sigmas[rows][telling[rows]] * self.factors[kind]).tolist())
            if len(samples) >= _FEWEST:
                factor = median(samples) / _NORMAL_MEDIAN
                # It takes clear evidence to leave the stated noise, and less to stay away.
                margin = (3.5 if self.factors[kind] == 1 else 2.0) * _SCATTER / len(samples) ** 0.5
                self.factors[kind] = factor if factor > 1 + margin else 1.0
