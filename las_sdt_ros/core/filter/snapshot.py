"""Snapshot mode: each fix from its own round. The track may judge it, but never moves it."""

import math
from dataclasses import replace

import numpy as np

from .. import verdict
from ..fix import Fix, unpack, width
from ..linalg import Array, mahalanobis
from ..solver import outliers
from ..solver.minima import Search, chi_square_limit
from .initiator import add_aids, add_plausible_rates
from .manager import TrackManager
from .observation import Observation, Options
from .outcome import Expectation, Outcome, reported

# A measurement is used if the track finds it clear with this probability.
_TRUSTED = 0.7
# A round tells the velocity by itself if its sigma is under this share of the plausible speed.
_TELLING = 0.3
# The fixes' scatter about the track is averaged over this many rounds.
_MEMORY = 100


class Snapshots:
    """A velocity aid is a table of one row, as `Problem.add_velocity` takes it."""

    def __init__(self, dimensions: int) -> None:
        self._search = Search(dimensions)
        self._needs_rates = True
        self._scatter, self._count = 0.0, 0

    def plain(self, observation: Observation, velocity: Array | None, manager: TrackManager) -> Fix:
        """The paper's estimators, with nothing excluded."""
        self._pose(observation, velocity, manager.options, manager.hint)
        return self._fix(self._search.solve(None, True))

    def judged(
        self,
        observation: Observation,
        velocity: Array | None,
        tracked: Outcome,
        manager: TrackManager,
    ) -> Fix:
        """The fix of the round that the manager has just taken."""
        expected = manager.expectation()
        if expected is None:
            alone = self._alone(observation, velocity, manager.options)
            return alone if alone.valid else tracked.fix
        trusted = observation._replace(
            drift=observation.drift if tracked.fix.drift_used else None,
            height=observation.height if expected.trusts_height else None,
        )
        velocity = velocity if tracked.fix.velocity_used else None
        code = self._solve(trusted, velocity, expected, tracked, manager.options)
        code = code or self._judge(expected, tracked.fix.valid)
        fix = self._fix(code, expected.toa_factor)
        if fix.valid:
            reported(
                fix.state, fix.covariance, tracked.widening._replace(factor=1.0), tracked.sides
            )
        if fix.valid and not tracked.fix.valid:
            return replace(fix, valid=False, reason=tracked.fix.reason)
        return fix

    def _alone(self, observation: Observation, velocity: Array | None, options: Options) -> Fix:
        """With no track to go by, as when each round is somewhere else."""
        speed = observation.speed_sigma
        for helped in (False, True):
            self._pose(observation, velocity, options, None)
            if helped:
                add_plausible_rates(self._search.problem, speed)
            code, factor, _ = outliers.screen(self._search)
            fix = replace(self._fix(code), noise_factor=factor)
            if not fix.covariance[-2, -2] > speed**2:
                break
        return fix

    def _pose(
        self,
        observation: Observation,
        velocity: Array | None,
        options: Options,
        hint: Array | None,
        seen_offset: float = 0.0,
    ) -> None:
        problem = self._search.problem
        problem.pose(observation.table, len(observation.ids), velocity, None, 0)
        add_aids(problem, observation, options.clock_model, seen_offset)
        self._search.choose_by(hint, options.min_height, options.max_height)

    def _fix(self, code: int, noise_factor: float = 1.0) -> Fix:
        problem = self._search.problem
        numbers = np.empty((1, width(problem.size, problem.count)))
        self._search.report(code, numbers, 0)
        numbers[0, 4] = noise_factor
        return unpack(numbers[0], problem.size)

    def _solve(
        self,
        observation: Observation,
        velocity: Array | None,
        expected: Expectation,
        tracked: Outcome,
        options: Options,
    ) -> int:
        """The paper's estimator if the round tells the whole state, else the position first."""
        search, problem, state = self._search, self._search.problem, expected.state
        n, m, speed = problem.dimensions, len(observation.ids), observation.speed_sigma
        kept = (expected.trust > _TRUSTED) / expected.toa_factor
        kept[m:] *= expected.toa_factor / expected.doppler_factor
        for _ in range(2):
            self._pose(observation, velocity, options, state[:n], state[n])
            problem.row_weights()[: 2 * m] *= kept
            if helped := self._needs_rates:
                add_plausible_rates(problem, max(speed, math.hypot(*state[n + 1 : -1].tolist())))
            if tracked.sides is not None and tracked.sides.is_near(state):
                search.starts.survey()
                search.starts.hold_height(state)
            search.best.descend_from(state)
            *of_velocity, of_drift = search.best.covariance.array().diagonal()[n + 1 :].tolist()
            tells = all(0 < each < (_TELLING * speed) ** 2 for each in of_velocity)
            self._needs_rates = not (search.best.converged and tells and of_drift < speed**2)
            if self._needs_rates == helped:
                break
        if search.has_too_few():
            return verdict.TOO_FEW
        if not search.best.converged or search.is_out_of_bounds():
            return search.solve(None, False)
        search.starts.survey()
        search.widen()
        return search.judge(search.best)

    def _judge(self, expected: Expectation, learn: bool) -> int:
        """Refuse a fix that is too far from the track, and widen one if most are farther than due.

        They are where the round's model is too simple, as when the robot turns within it.
        """
        n, (state, covariance) = self._search.problem.dimensions, self._search.best.moments()
        own, tracked = map(verdict.position_variance, (covariance, expected.covariance))
        # The track has seen this round too. If it is the vaguer, it doubts which rows are clear.
        if tracked > 2 * own:
            covariance = covariance + expected.covariance
        limit = chi_square_limit(n, verdict.SURE)
        distance = mahalanobis(state[:n] - expected.state[:n], covariance[:n, :n])
        factor = self._scatter / n
        factor = factor if factor > 1 + 3 * math.sqrt(2 / (n * max(self._count, 1))) else 1.0
        if learn and math.isfinite(distance):
            self._count = min(self._count + 1, _MEMORY)
            self._scatter += (min(distance, limit * factor) - self._scatter) / self._count
        self._search.best.covariance.assign(covariance * factor)
        return verdict.VALID if distance < limit * factor else verdict.CONTRADICTED
