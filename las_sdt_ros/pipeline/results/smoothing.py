"""Tracked estimates again, each improved by the later rounds."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...core.tracking.smoother import Trace, smooth_backwards, trace_of
from .estimate import Estimate


class Smoothing:
    def __init__(self) -> None:
        self._estimates: list[tuple[Estimate, bool]] = []
        self._traces: list[Trace] = []

    def add(self, estimate: Estimate) -> None:
        step = estimate.tracked.step
        if step is not None:
            self._traces.append(trace_of(step))
        lighter = replace(estimate, tracked=estimate.tracked._replace(step=None))
        self._estimates.append((lighter, step is not None))

    def __iter__(self) -> Iterator[Estimate]:
        with np.errstate(all="ignore"):
            smoothed = list(smooth_backwards(self._traces))
        for estimate, tracked in self._estimates:
            if tracked:
                state, covariance = smoothed.pop()
                # Lost digits must not turn a good fix into a corrupt one.
                if np.isfinite(state).all() and (covariance.diagonal()[:6] > 0).all():
                    fix = replace(estimate.fix, state=state, covariance=covariance)
                    estimate = replace(estimate, fix=fix)
            yield estimate
