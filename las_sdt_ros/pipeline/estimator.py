"""Solves rounds in either mode, with what the earlier ones have shown about the radio."""

import math
from dataclasses import replace
from typing import NamedTuple

from ..core.fix import Fix
from ..core.linalg import Array
from ..core.minima import Hints
from ..core.problem import Problem
from ..core.solver import solve_problem
from ..core.tracker import Track, Tuning
from ..core.verdict import position_variance
from . import bias, doppler_check
from .aids import DriftSample, VelocitySample, aided
from .events import SECOND
from .health import Health
from .noise import NoiseMonitor
from .screening import Heard
from .settings import Settings
from .timing import Pace
from .tracking import Tracking

# Seconds for which the last fix may choose between mirror solutions.
_HINT_LIFE = 10.0
# Fixes from a track share their errors, so each tells the heading less than it seems to.
_TRACK_CORRELATION = 4.0
_AUTOMATIC_MAX_SIGMAS = 20


class Solution(NamedTuple):
    problem: Problem  # with no aids
    fix: Fix
    track: Track | None


class Estimator:
    def __init__(self, start_hint: Array | None = None) -> None:
        self._start_hint = start_hint
        self._last: tuple[int, Fix] | None = None
        self._tracking = Tracking()
        self._noise, self._doppler = NoiseMonitor(), doppler_check.DopplerCheck()
        self._lasting: Array | None = None
        self._bias_pace = Pace(0.2)

    def restarted(self) -> "Estimator":
        """A new one that still knows roughly where the receiver is."""
        return Estimator(self._start_hint if self._last is None else self._last[1].position)

    @property
    def warnings(self) -> list[str]:
        """What has been wrong with the measurements for some time."""
        doppler = doppler_check.WARNING if self._doppler.disagrees else ""
        return [each for each in (doppler, self._noise.warning) if each]

    def solve(
        self,
        heard: Heard,
        elapsed: float,
        velocity: VelocitySample | None,
        drift: DriftSample | None,
        settings: Settings,
    ) -> Solution:
        hints, robust = self._hints(heard.moment.stamp, settings), settings.reject_outliers
        distrust = self._doppler.disagrees and robust
        if settings.mode == "tracking" and heard.rows:
            problem = self._problem(heard, settings, with_doppler=not distrust)
            tuning = Tuning(
                settings.tracking__acceleration_noise,
                settings.tracking__drift_noise,
                settings.tracking__max_sigma
                or _AUTOMATIC_MAX_SIGMAS * min(row.toa_sigma for row in heard.rows),
                robust,
                self._doppler.rough_drift,
            )
            return Solution(
                problem, *self._tracking.update(problem, elapsed, velocity, drift, hints, tuning)
            )

        problem = self._problem(heard, settings, with_doppler=True)
        fix = solve_problem(aided(problem, velocity, drift), hints, robust)
        # Each round stands alone here, so its Doppler goes only if the round itself objects.
        if distrust and not (
            fix.valid and fix.noise_factor < 1.5 and fix.toa_used.all() and fix.doppler_used.all()
        ):
            problem = self._problem(heard, settings, with_doppler=False)
            fix = solve_problem(aided(problem, velocity, drift), hints, robust)
        return Solution(problem, fix, None)

    def reported(self, solution: Solution) -> Fix:
        """The fix, with all that is known against it."""
        fix, factor = solution.fix, self._noise.factors[0]
        if solution.track is not None and self._lasting is not None:
            fix = replace(fix, covariance=fix.covariance + self._lasting)
        return fix if factor == 1 else replace(fix, noise_factor=fix.noise_factor * factor)

    def by_radio(self, solution: Solution) -> tuple[Array, Array]:
        """A horizontal position that odometry has hardly touched, and its covariance."""
        track = self._tracking.radio
        if solution.track is None or track is None:
            return solution.fix.state[:2], solution.fix.covariance[:2, :2]
        return track.state[:2], track.covariance[:2, :2] * _TRACK_CORRELATION

    def learn(
        self, heard: Heard, elapsed: float, solution: Solution, health: Health, settings: Settings
    ) -> None:
        (problem, fix, track), stamp = solution, heard.moment.stamp
        if heard.rows:
            self._doppler.observe(heard, elapsed)
        if not fix.valid:
            return
        self._last, self._start_hint = (stamp, fix), None
        if settings.reject_outliers:
            self._noise.observe(stamp, problem, fix)
            if track is not None and self._bias_pace.due(stamp):
                anchors = [health.anchors[name] for name in heard.ids]
                self._lasting = bias.lasting_covariance(
                    problem, fix, anchors, self._noise.factors[0]
                )

    def _hints(self, stamp: int, settings: Settings) -> Hints:
        position, variance = self._start_hint, 0.0
        if self._last is not None and abs(stamp - self._last[0]) < _HINT_LIFE * SECOND:
            position, variance = self._last[1].position, position_variance(self._last[1].covariance)
        return Hints(position, settings.min_height, settings.max_height, variance)

    def _problem(self, heard: Heard, settings: Settings, with_doppler: bool) -> Problem:
        toa_factor, doppler_factor = self._noise.factors
        height = settings.antenna_height if settings.dimensions == 2 else None
        return heard.problem(height, toa_factor, doppler_factor if with_doppler else math.inf)
