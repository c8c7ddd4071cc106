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
from .body import VelocitySample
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
        sample: VelocitySample | None,
        calibration: tuple[Calibration, float] | None,
        rough_drift: tuple[float, float] | None,
        hints: Hints,
        tuning: Tuning,
    ) -> tuple[Fix, Track | None]:
        """Absorb a round. `calibration` comes with its variance at the round's stamp."""
        offered = calibration is not None and calibration[0] != self._absorbed
        calibrated = problem
        if calibration is not None:
            calibrated = problem.with_drift(
                np.float64(calibration[0].drift), np.float64(calibration[1])
            )
        problem, before = calibrated if offered else problem, self.radio
        followed = before and tracker.update(before, elapsed, problem, hints, tuning)
        fix, self.radio = followed or tracker.start(calibrated, hints, tuning, rough_drift)
        if calibration is not None and (offered or not followed) and fix.valid:
            self._absorbed, self._accepted = calibration[0], fix.drift_used

        track, forked = self.radio, self._aided is not None
        if followed and before is not None:
            self._hold -= elapsed
            self._unaided += elapsed
            aided = self._aid(self._aided or before, elapsed, problem, sample, hints, tuning)
        else:
            aided = self._aided_start(calibrated, sample, hints, tuning)
        self._aided = None
        if aided is not None:
            fix, self._aided = aided
            track = self._aided
        elif forked and track is not None:
            # The reported track changes over here, so a smoother must not reach across.
            track = track._replace(prediction=None)
        if calibration is not None and self._accepted and not fix.drift_used:
            fix = replace(fix, drift_used=True)
        return fix, track

    def _aided_start(
        self, problem: Problem, sample: VelocitySample | None, hints: Hints, tuning: Tuning
    ) -> tuple[Fix, Track] | None:
        if sample is None:
            return None
        n = problem.dimensions
        problem = problem.with_velocity(sample.velocity[:n], sample.covariance[:n, :n])
        fix, track = tracker.start(problem, hints, tuning)
        if track is None:
            return None
        if self.radio is None:
            # The radio alone cannot start: it takes the place, and little of the velocity.
            covariance = track.covariance.copy()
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
        if radio is None:
            return None
        v, limit = slice(n + 1, -1), chi_square_limit(n, 1e-5)
        if sample is not None:
            velocity, covariance = sample.velocity[:n], sample.covariance[:n, :n]
            if mahalanobis(velocity - radio.state[v], covariance + radio.covariance[v, v]) > limit:
                self._hold = _HOLD_OFF
            if self._hold > 0:
                return None
            # A sample that serves several rounds, or an error that lasts, counts once in all.
            covariance = covariance * max(sample.period / elapsed, 1.0)
            covariance = covariance + sample.lasting[:n, :n] * (_LASTING / elapsed)
            problem, self._unaided = problem.with_velocity(velocity, covariance), 0.0
        elif self._aided is None or self._unaided > _HOLD_OFF:
            return None
        aided = tracker.update(before, elapsed, problem, hints, tuning)
        if aided is not None and aided[1].strikes <= radio.strikes:
            apart = aided[1].state[:n] - radio.state[:n]
            if mahalanobis(apart, radio.covariance[:n, :n]) < limit:
                return aided
        self._hold = _HOLD_OFF
        return None
