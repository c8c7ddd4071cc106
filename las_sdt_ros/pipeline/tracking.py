"""Tracking with aids, which must neither be counted twice nor hide their own faults."""

import math
from dataclasses import replace

import numpy as np

from ..core import tracker
from ..core.fix import Fix
from ..core.linalg import mahalanobis
from ..core.minima import Hints
from ..core.problem import Problem
from ..core.tracker import Track, Tuning
from ..core.verdict import chi_square_limit
from .aids import DriftSample, VelocitySample, aided
from .events import Calibration

# Seconds for which odometry is distrusted after the radio has contradicted it.
_HOLD_OFF = 2.0
# Seconds over which an error of heading or scale stays the same.
_LASTING = 5.0


class Tracking:
    """Two tracks. One follows the radio alone, and is the witness against the aided one.

    A track that has absorbed wrong odometry agrees with it, and would blame the radio.
    """

    def __init__(self) -> None:
        self.radio: Track | None = None
        self._aided: Track | None = None
        self._hold = 0.0
        self._unaided = math.inf
        self._absorbed: Calibration | None = None
        self._accepted = False

    def update(
        self,
        problem: Problem,
        elapsed: float,
        velocity: VelocitySample | None,
        drift: DriftSample | None,
        hints: Hints,
        tuning: Tuning,
    ) -> tuple[Fix, Track | None]:
        """Absorb a round. The track is the one from which the fix comes."""
        fresh = drift if drift and drift.calibration != self._absorbed else None
        onward, before = aided(problem, drift=fresh), self.radio
        followed = before and tracker.update(before, elapsed, onward, hints, tuning)
        if before and followed:
            fix, self.radio = followed
            better = self._aid(self._aided or before, elapsed, onward, velocity, hints, tuning)
        else:
            fresh, problem = drift, aided(problem, drift=drift)
            fix, self.radio = tracker.start(problem, hints, tuning)
            better = velocity and self._aided_start(aided(problem, velocity), hints, tuning)

        track = self.radio
        if better is not None:
            fix, track = better
        elif self._aided is not None and track is not None:
            # The reported track changes over here, so a smoother must not reach across.
            track = track._replace(prediction=None)
        self._aided = None if better is None else track
        if fresh and fix.valid:
            self._absorbed, self._accepted = fresh.calibration, fix.drift_used
        elif drift and self._accepted:
            fix = replace(fix, drift_used=True)
        return fix, track

    def _aided_start(
        self, problem: Problem, hints: Hints, tuning: Tuning
    ) -> tuple[Fix, Track] | None:
        fix, track = tracker.start(problem, hints, tuning)
        if track is None:
            return None
        if self.radio is None:
            # The radio alone cannot start: it takes the place, and little of the velocity.
            n, covariance = problem.dimensions, track.covariance.copy()
            covariance[n + 1 : -1, n + 1 : -1] += np.eye(n)
            self.radio = Track(track.state, covariance)
        return fix, track

    def _aid(
        self,
        before: Track,
        elapsed: float,
        problem: Problem,
        sample: VelocitySample | None,
        hints: Hints,
        tuning: Tuning,
    ) -> tuple[Fix, Track] | None:
        """The aided track's next step, or None to fall back on the radio's."""
        radio, n = self.radio, problem.dimensions
        assert radio is not None
        self._hold -= elapsed
        self._unaided = self._unaided + elapsed if sample is None else 0.0
        if sample is None and (self._aided is None or self._unaided > _HOLD_OFF):
            return None
        v, limit = slice(n + 1, -1), chi_square_limit(n, 1e-5)
        if sample is not None:
            both = sample.covariance[:n, :n] + radio.covariance[v, v]
            if mahalanobis(sample.velocity[:n] - radio.state[v], both) > limit:
                self._hold = _HOLD_OFF
            if self._hold > 0:
                return None
            # A sample that serves several rounds, or an error that lasts, counts once in all.
            covariance = sample.covariance * max(sample.period / elapsed, 1.0)
            covariance += sample.lasting * (_LASTING / elapsed)
            problem = aided(problem, sample._replace(covariance=covariance))
        found = tracker.update(before, elapsed, problem, hints, tuning)
        if found is not None and found[1].strikes <= radio.strikes:
            apart = found[1].state[:n] - radio.state[:n]
            if mahalanobis(apart, radio.covariance[:n, :n]) < limit:
                return found
        self._hold = _HOLD_OFF
        return None
