"""Carries the state across rounds, as one more prior in the same least squares."""

from statistics import median
from typing import NamedTuple

import numpy as np

from . import outliers, robust, verdict
from .fix import Fix, make_fix
from .linalg import Array, mahalanobis
from .minima import Hints, best_minimum
from .model import process_noise, sight_lines, transition
from .problem import Problem
from .refine import Minimum, refine
from .solver import solve_problem
from .start import roots

# Rounds in a row that put the receiver elsewhere before the track lets go.
_PATIENCE = 3
# A prediction whose sigma is this share of the range to the anchors is no place to linearise.
_VAGUE = 0.1
_STEP_SIGMAS = 4.0
# The share of its weight that a TOA has left at 3 sigmas.
_DOUBTED = 0.67
_NEGLIGIBLE = 0.02  # sigmas
# The sigma of the speed, in m/s, with which a track starts from a round that cannot tell.
_ANY_SPEED = 30.0


class Tuning(NamedTuple):
    acceleration_noise: float  # m/s per root second
    drift_noise: float  # m/s per root second
    max_sigma: float  # of the position, in metres, for rounds too short to stand alone
    robust: bool
    # A mean and variance, for a start from a round that cannot tell the drift.
    rough_drift: tuple[float, float] | None


class Prediction(NamedTuple):
    state: Array
    covariance: Array
    elapsed: float


class Track(NamedTuple):
    """What is known after a round. It is immutable, so a caller may keep or fork it."""

    state: Array
    covariance: Array
    rounds: int = 1  # that have been absorbed
    strikes: int = 0  # rounds in a row that contradicted it
    prediction: Prediction | None = None  # that led here from the last track; None at a start


def start(problem: Problem, hints: Hints, tuning: Tuning) -> tuple[Fix, Track | None]:
    """Begin a track from one round."""
    fix = solve_problem(problem, hints, tuning.robust)
    if not fix.valid and tuning.rough_drift is not None and len(problem.toa):
        n, (drift, variance) = problem.dimensions, tuning.rough_drift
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
    rates = (tuning.acceleration_noise**2,) * n + (tuning.drift_noise**2,)
    state = moved.dot(track.state)
    covariance = moved.dot(track.covariance).dot(moved.T) + process_noise(rates, elapsed)
    coasted = Prediction(state, covariance, elapsed)
    heard = np.count_nonzero(problem.weights[:m])
    if not heard:
        fix = solve_problem(problem, hints, reject_outliers=False)
        return fix, Track(state, covariance, track.rounds, track.strikes, coasted)
    ranges_squared = sight_lines(problem.geometry, state)[1].tolist()
    if not verdict.position_variance(covariance) < _VAGUE**2 * max(ranges_squared):
        return None

    joint = problem.with_prior(0, state, covariance)
    system = joint.linearize(state)
    prediction, factors = _follow_clock(problem, system, coasted)
    stepped = prediction.state is not state
    if stepped:
        joint = problem.with_prior(0, prediction.state, prediction.covariance)
        system = joint.linearize(prediction.state)
    weights, minimum = joint.weights, None
    if tuning.robust:
        weights, minimum = robust.reweigh(joint, prediction.state, system, factors)
    if minimum is None or _bends(minimum, prediction, system, weights, min(ranges_squared)):
        minimum = refine(joint.reweighted(weights), (minimum or prediction).state)
        if verdict.judge(joint, minimum, max(ranges_squared)) != verdict.VALID:
            return None
    if not joint.weights[-1] or hints.refuses(minimum) or _is_mirrored(problem, hints, minimum):
        return None

    used, code = np.count_nonzero(weights[:m]), verdict.VALID
    poor = minimum.cost > verdict.chi_square_limit(np.count_nonzero(weights) - size, 1e-4)
    doubted = np.count_nonzero(weights[:m] < _DOUBTED * problem.weights[:m])
    if poor or doubted > (not stepped) or not used:
        outvoted = bool(2 * used <= heard)
        elsewhere = _second_opinion(problem, hints, prediction, insist=outvoted)
        if elsewhere or (elsewhere is None and outvoted):
            patience = min(_PATIENCE, track.rounds) if elsewhere else 3 * _PATIENCE
            if track.strikes + 1 >= patience:
                return None
            fix = make_fix(joint, weights > 0, minimum, verdict.CONTRADICTED)
            return fix, Track(state, covariance, track.rounds, track.strikes + 1, coasted)

    if used <= n + 1 and verdict.position_variance(minimum.covariance) > tuning.max_sigma**2:
        code = verdict.COASTED
    fix = make_fix(joint, weights > 0, minimum, code)
    return fix, Track(minimum.state, minimum.covariance, track.rounds + 1, 0, prediction)


def _is_mirrored(problem: Problem, hints: Hints, minimum: Minimum) -> bool:
    """Whether the track has left the height bounds, and its mirror image would fit within them."""
    state, m = minimum.state, len(problem.toa)
    if problem.dimensions == 2 or hints.min_height <= state[2] <= hints.max_height:
        return False
    image = roots(problem).layout.mirrored(state)
    change = (problem.linearize(image)[-1, :m] - minimum.residuals[:m]) * problem.toa_weights
    return bool(hints.min_height <= image[2] <= hints.max_height and change.dot(change) < m)


def _bends(
    minimum: Minimum, prediction: Prediction, system: Array, weights: Array, nearest_squared: float
) -> bool:
    """Whether the linear fit moved so far that the model's curvature may matter."""
    n = len(minimum.state) // 2 - 1
    move = (minimum.state - prediction.state)[:n]
    change = (system[-1] - minimum.residuals) * weights
    # The second-order term is about the first, times the move over the range.
    return not change.dot(change) * move.dot(move) < _NEGLIGIBLE**2 * nearest_squared


def _follow_clock(
    problem: Problem, system: Array, prediction: Prediction
) -> tuple[Prediction, Array]:
    """Restart the offset or drift if all anchors show the same jump, and guess robust weights."""
    n, m = problem.dimensions, len(problem.toa)
    stated, innovations = problem.weights, system[-1, : len(problem.weights)]
    sigmas = abs(innovations * stated)
    if max(sigmas.tolist()) < _STEP_SIGMAS:
        return prediction, robust.taper(sigmas)
    state, covariance, elapsed = prediction
    jacobian = system[:-1, : len(stated)]
    variances = np.add.reduce(covariance.dot(jacobian) * jacobian)
    scales = stated / np.sqrt(1.0 + variances * stated * stated)
    for first, term in ((m, 2 * n + 1), (0, n)):
        rows = first + np.flatnonzero(stated[first : first + m])
        if len(rows) < 2:
            continue
        jump = median(innovations[rows].tolist())
        shifted = innovations - jump * jacobian[term]
        before, after = (
            median(abs(each * scales)[rows].tolist()) for each in (innovations, shifted)
        )
        if before > _STEP_SIGMAS and after < 0.5 * before:
            state, covariance, innovations = state.copy(), covariance.copy(), shifted
            state[term] += jump
            covariance[term, term] += 1e4 * np.max(scales[rows] ** -2.0)
    return Prediction(state, covariance, elapsed), robust.taper(abs(innovations) * scales)


def _second_opinion(
    problem: Problem, hints: Hints, prediction: Prediction, insist: bool
) -> bool | None:
    """Whether the round alone puts the receiver elsewhere. None if it cannot say."""
    n = problem.dimensions
    if verdict.freedom(problem) < 1:
        return None
    hints = hints._replace(position=prediction.state[:n], variance=0.0)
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
