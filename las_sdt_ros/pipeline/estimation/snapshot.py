"""Snapshot mode: each fix from its own round. The track may judge it, but never moves it."""

import math
from dataclasses import replace

import numpy as np

from ...core import curvature, start, verdict
from ...core.fix import Fix, make_fix
from ...core.linalg import mahalanobis
from ...core.minima import Hints, best_minimum
from ...core.problem import Problem
from ...core.refine import Minimum, refine
from ...core.round import VelocityAid
from ...core.solver import solve_problem
from ...core.tracking import noise
from ...core.tracking.initiator import with_clock_model, with_plausible_rates
from ...core.tracking.observation import Observation, Options, speed_sigma
from ...core.tracking.outcome import Outcome
from ...core.tracking.track import Track

# A measurement is used if the track finds it clear with this probability.
_TRUSTED = 0.7
# A round tells the velocity by itself if its sigma is under this share of the plausible speed.
_TELLING = 0.3
# A fix is refused if one honest fix in this many would lie as far from the track.
_ODDS = 2e4
# The fixes' scatter about the track is averaged over this many rounds.
_MEMORY = 100


def plain_fix(
    observation: Observation, velocity: VelocityAid | None, hints: Hints, options: Options
) -> Fix:
    """The paper's estimators, with nothing excluded."""
    problem = with_clock_model(_aided(observation, velocity), options, observation.toa_sigma)
    return solve_problem(problem, hints, reject_outliers=False)


class Snapshots:
    def __init__(self) -> None:
        self._needs_rates = True
        self._scatter, self._count = 0.0, 0

    def fix(
        self,
        observation: Observation,
        tracked: Outcome,
        track: Track,
        velocity: VelocityAid | None,
        hints: Hints,
    ) -> Fix:
        """The fix of the round that `track` has just absorbed."""
        assert tracked.step is not None
        assert tracked.trust is not None
        trusted, ranges = tracked.trust > _TRUSTED, tracked.step.rows.ranges
        kept = replace(
            observation,
            problem=_with_learnt_noise(observation.problem, track, ranges),
            drift=observation.drift if tracked.fix.drift_used else None,
            height=observation.height if trusted[-1] else None,
        )
        offset = abs(tracked.fix.clock_offset)
        given = _aided(kept, velocity if tracked.fix.velocity_used else None)
        given = with_clock_model(given, track.options, observation.toa_sigma, offset)
        weights = given.weights.copy()
        weights[: len(trusted) - 2] *= trusted[:-2]
        problem, minimum, code = self._solve(
            given.reweighted(weights), tracked.fix, ranges.tolist(), hints
        )
        if code == verdict.VALID:
            code = self._judge(minimum, tracked.fix)
        heard = problem.reweighted(np.concatenate((given.weights, problem.weights[len(weights) :])))
        fix = make_fix(heard, problem.weights > 0, minimum, code, tracked.fix.noise_factor)
        if fix.valid and not tracked.fix.valid:
            return replace(fix, valid=False, reason=tracked.fix.reason)
        return fix

    def _solve(
        self, problem: Problem, tracked: Fix, ranges: list[float], hints: Hints
    ) -> tuple[Problem, Minimum, int]:
        """The paper's estimator if the round tells the whole state, else the position first."""
        n, speed = problem.dimensions, speed_sigma(problem.geometry.anchors)
        fastest = max(speed, math.hypot(*tracked.velocity.tolist()))
        helped = with_plausible_rates(problem, fastest) if self._needs_rates else None
        for _ in range(2):
            chosen = problem if helped is None else helped
            minimum = refine(chosen, tracked.state)
            variances = minimum.covariance.diagonal()[n + 1 :].tolist()
            tells = minimum.converged and all(
                0 < v < (_TELLING * speed) ** 2 for v in variances[:-1]
            )
            self._needs_rates = not (tells and variances[-1] < speed**2)
            if self._needs_rates == (helped is not None):
                break
            helped = with_plausible_rates(problem, fastest) if helped is None else None
        if verdict.count(chosen.toa_weights) + chosen.known <= n:
            return chosen, minimum, verdict.TOO_FEW
        if not minimum.converged or hints.refuses(minimum):
            near = hints._replace(position=tracked.position, variance=0.0)
            return chosen, *best_minimum(chosen, near, thorough=False)
        minimum = curvature.widened(chosen, minimum, start.layout_of(chosen))
        return chosen, minimum, verdict.judge(chosen, minimum, max(ranges) ** 2)

    def _judge(self, minimum: Minimum, tracked: Fix) -> int:
        """Refuse a fix that is too far from the track, and widen one if most are farther than due.

        They are where the round's model is too simple, as when the robot turns within it.
        """
        n = len(tracked.position)
        apart = minimum.state[:n] - tracked.position
        spread, limit = minimum.covariance[:n, :n], verdict.chi_square_limit(n, 1 / _ODDS)
        # A track that is vaguer than the fix cannot hold it to the fix's own precision.
        if (of_track := tracked.covariance[:n, :n]).trace() > spread.trace():
            spread = spread + of_track
        distance = float(mahalanobis(apart, spread))
        factor = self._scatter / n
        factor = factor if factor > 1 + 3 * math.sqrt(2 / (n * max(self._count, 1))) else 1.0
        if tracked.valid and math.isfinite(distance):
            self._count = min(self._count + 1, _MEMORY)
            self._scatter += (min(distance, limit * factor) - self._scatter) / self._count
        minimum.covariance = minimum.covariance * factor
        return verdict.VALID if distance < limit * factor else verdict.CONTRADICTED


def _aided(observation: Observation, velocity: VelocityAid | None) -> Problem:
    problem, n = observation.problem, observation.problem.dimensions
    if velocity is not None:
        mean, covariance = np.asarray(velocity.velocity), np.asarray(velocity.covariance)
        problem = problem.with_velocity(mean[:n], covariance[:n, :n])
    return observation.with_aids(problem)


def _with_learnt_noise(problem: Problem, track: Track, ranges: np.ndarray) -> Problem:
    """The lasting errors are not corrected here, so they count as noise."""
    levels, lasting = track.site.levels, track.lasting
    factors = levels.excess_factor(noise.TOA), levels.excess_factor(noise.DOPPLER)
    at = track.layout.scale
    scale = track.belief.means.item(0, at) ** 2
    scale *= scale > 4.0**2 * track.belief.covariances.item(0, at, at)
    if factors == (1.0, 1.0) and not (lasting.has_delays or scale):
        return problem
    weights = problem.weights / np.repeat(factors, len(ranges))
    variance = lasting.has_delays * lasting.delay_variance
    variance += scale * float(np.var(ranges))
    weights[: len(ranges)] /= np.sqrt(1.0 + variance * weights[: len(ranges)] ** 2)
    return problem.reweighted(weights)
