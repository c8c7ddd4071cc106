"""Carries the state across rounds, as one more prior in the same least squares."""

from dataclasses import dataclass, replace
from statistics import median
from typing import NamedTuple

import numpy as np

from . import outliers, robust, verdict
from .fix import Fix, make_fix
from .linalg import Array, mahalanobis
from .minima import Hints, best_minimum
from .model import process_noise, transition
from .problem import Problem
from .refine import Minimum, refine
from .solver import solve_problem

# Rounds in a row that put the receiver elsewhere before the track lets go.
_PATIENCE = 3
# A prediction whose sigma is this share of the range to the anchors is no place to linearise.
_VAGUE = 0.1
_STEP_SIGMAS = 4.0
# The sigma of the speed, in m/s, with which a track starts from a round that cannot tell.
_ANY_SPEED = 30.0


class Tuning(NamedTuple):
    acceleration_noise: float  # m/s per root second
    drift_noise: float  # m/s per root second
    max_sigma: float  # of the position, in metres, for rounds too short to stand alone
    robust: bool = True


@dataclass(frozen=True, eq=False, slots=True)
class Track:
    """What is known after a round. It is immutable, so a caller may keep or fork it."""

    state: Array
    covariance: Array
    rounds: int = 1  # that have been absorbed
    strikes: int = 0  # rounds in a row that contradicted it
    prediction: "Prediction | None" = None  # that led here from the last track; None at a start


class Prediction(NamedTuple):
    state: Array
    covariance: Array
    elapsed: float


def start(
    problem: Problem, hints: Hints, tuning: Tuning, rough_drift: tuple[float, float] | None = None
) -> tuple[Fix, Track | None]:
    """Begin a track from one round. `rough_drift` is a mean and variance, used only if needed."""
    fix = solve_problem(problem, hints, tuning.robust)
    if not fix.valid and rough_drift is not None and len(problem.toa):
        n, (drift, variance) = problem.dimensions, rough_drift
        variances = np.append(np.full(n, _ANY_SPEED**2), variance + _ANY_SPEED**2)
        helped = problem.with_prior(n + 1, np.append(np.zeros(n), drift), np.diag(variances))
        second = solve_problem(helped, hints, tuning.robust)
        fix = second if second.valid else fix
    return fix, Track(fix.state, fix.covariance) if fix.valid else None


def update(
    track: Track, elapsed: float, problem: Problem, hints: Hints, tuning: Tuning
) -> tuple[Fix, Track] | None:
    """Absorb a round heard `elapsed` seconds on. None means that the track must start again."""
    if not 0 < elapsed < 1e6:
        return None
    n, m, size = problem.dimensions, len(problem.toa), problem.size
    moved = transition(size, elapsed)
    rates = np.array([tuning.acceleration_noise**2] * n + [tuning.drift_noise**2])
    state = moved.dot(track.state)
    covariance = moved.dot(track.covariance).dot(moved.T) + process_noise(rates, elapsed)
    coasted = Track(state, covariance, track.rounds, track.strikes)
    coasted = replace(coasted, prediction=Prediction(state, covariance, elapsed))
    if not problem.toa_weights.any():
        return solve_problem(problem, hints, False), coasted
    reach = problem.reach_squared(state)
    if not verdict.position_variance(covariance) < _VAGUE**2 * reach:
        return None

    joint = problem.with_prior(0, state, covariance)
    system = joint.linearize(state)
    prediction, factors = _follow_clock(problem, system, Prediction(state, covariance, elapsed))
    stepped = prediction.state is not state
    if stepped:
        joint = problem.with_prior(0, prediction.state, prediction.covariance)
        system = joint.linearize(prediction.state)
    if not joint.weights[-1]:
        return None
    weights, step = robust.reweigh(joint, system, factors) if tuning.robust else (joint.weights, 0)
    minimum = refine(joint.reweighted(weights), prediction.state + step)
    code = verdict.judge(joint, minimum, reach)
    if code != verdict.VALID or hints.refuses(minimum):
        return None

    heard, used = np.count_nonzero(problem.toa_weights), np.count_nonzero(weights[:m])
    poor = minimum.cost > verdict.chi_square_limit(np.count_nonzero(weights) - size, 1e-4)
    if poor or heard - used > (not stepped) or not used:
        elsewhere = _second_opinion(problem, hints, prediction, 2 * used <= heard)
        if elsewhere or (elsewhere is None and 2 * used <= heard):
            patience = min(_PATIENCE, track.rounds) if elsewhere else 3 * _PATIENCE
            if track.strikes + 1 >= patience:
                return None
            fix = make_fix(joint, weights > 0, minimum, verdict.CONTRADICTED)
            return fix, replace(coasted, strikes=track.strikes + 1)

    if used <= n + 1 and verdict.position_variance(minimum.covariance) > tuning.max_sigma**2:
        code = verdict.COASTED
    fix = make_fix(joint, weights > 0, minimum, code)
    return fix, Track(minimum.state, minimum.covariance, track.rounds + 1, 0, prediction)


def _follow_clock(
    problem: Problem, system: Array, prediction: Prediction
) -> tuple[Prediction, Array]:
    """Restart the offset or drift if all anchors show the same jump, and guess robust weights."""
    n, m = problem.dimensions, len(problem.toa)
    state, covariance, elapsed = prediction
    jacobian, innovations = system[:-1, : 2 * m], system[-1, : 2 * m].copy()
    variances = np.add.reduce(covariance.dot(jacobian) * jacobian)
    stated = problem.weights[: 2 * m]
    scales = stated / np.sqrt(1.0 + variances * stated * stated)
    factors = np.ones(len(problem.weights))
    sigmas = abs(innovations) * scales
    if sigmas.max() > _STEP_SIGMAS:
        for rows, term in ((slice(m, 2 * m), 2 * n + 1), (slice(0, m), n)):
            present = stated[rows] > 0
            if np.count_nonzero(present) < 2:
                continue
            jump = median(innovations[rows][present].tolist())
            shifted = innovations - jump * jacobian[term]
            before, after = (abs(each * scales)[rows][present] for each in (innovations, shifted))
            if median(before) > _STEP_SIGMAS and median(after) < 0.5 * median(before):
                state, covariance, innovations = state.copy(), covariance.copy(), shifted
                state[term] += jump
                covariance[term, term] += 1e4 * np.max(scales[rows][present] ** -2.0)
        sigmas = abs(innovations) * scales
    factors[: 2 * m] = robust.taper(sigmas)
    return Prediction(state, covariance, elapsed), factors


def _second_opinion(
    problem: Problem, hints: Hints, prediction: Prediction, insist: bool
) -> bool | None:
    """Whether the round alone puts the receiver elsewhere. None if it cannot say."""
    n = problem.dimensions
    if verdict.freedom(problem) < 1:
        return None
    hints = hints._replace(position=prediction.state[:n])
    alone: Minimum
    alone, code = best_minimum(problem, hints, thorough=False)
    if outliers.suspect(problem, alone, code):
        if not insist:
            return None
        _, alone, code, _ = outliers.screen(problem, hints, alone, code)
    if code != verdict.VALID:
        return None
    both = alone.covariance[:n, :n] + prediction.covariance[:n, :n]
    apart = mahalanobis(alone.state[:n] - prediction.state[:n], both)
    return bool(apart > verdict.chi_square_limit(n, 1e-6))
