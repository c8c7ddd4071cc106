"""Fault detection and exclusion on one round.

A poor fit has competing explanations: some rows are faulty, or all are noisier than stated. Each
set of faulty rows is scored by its posterior probability, with the noise level summed out. The
best set is excluded, and the sets that come close widen the covariance.
"""

import math
from typing import NamedTuple

import numpy as np

from . import start, verdict
from .linalg import Array, PerRound
from .minima import Hints, best_minimum
from .problem import Problem
from .refine import Minimum, refine

# How much larger than stated the noise may be, and how likely each factor is beforehand.
_NOISE_FACTORS = np.array([1.0, 1.6, 2.5, 4.0, 6.5])
_NOISE_PRIOR = np.array([0.96, 0.02, 0.012, 0.004, 0.001])
# Scores are minus twice a log probability. This one is for a fault of 5 sigma; larger faults are
# equally likely in each decade.
_FAULT_SCORE = 12.5
_SMALL_FAULT = 5.0
# A reflection only lengthens a path, so a TOA that is too short is the rarer fault.
_SHORT_PATH_SCORE = 7.0
# Sets that score this much worse than the best carry no weight.
_NEGLIGIBLE = 12.0
_BEAM = 16
_MAX_FAULTS = 24
# If the rival sets multiply the position's variance by more than this, the fault is unidentified.
_DOUBT_LIMIT = 5.0


class Screened(NamedTuple):
    """A round after exclusion."""

    problem: Problem  # with the weights of the excluded rows at zero
    minimum: Minimum
    code: PerRound
    noise_factor: float = 1.0  # the noise that the covariance admits, over the stated noise
    score: float = math.inf  # minus twice the logarithm of its probability, less a constant


class _Explanation(NamedTuple):
    kept: Array
    score: float
    noise_variance: float  # over the stated variance
    covariance: Array  # of the best set alone, at the stated noise
    spread: Array  # about the best set's state, over all sets and noise levels


def redundancy(jacobian: Array, weights: Array, covariance: Array) -> Array:
    """For each row, one less its leverage: the share of an error in it that the residual shows."""
    weighted = jacobian * weights
    if weighted.ndim == 2:
        return 1.0 - np.add.reduce(covariance.dot(weighted) * weighted)
    return 1.0 - np.einsum("ijk,jmk,imk->mk", covariance, weighted, weighted)


def suspect(problem: Problem, minimum: Minimum, code: PerRound) -> PerRound:
    """Whether a fit is poor enough, as a whole or in one row, to search for faults."""
    freedom = verdict.freedom(problem)
    # No row's squared standardised residual can exceed the cost.
    poor = minimum.cost > _FAULT_SCORE - 2
    if poor.ndim or poor:
        jacobian = problem.linearize(minimum.state)[:-1]
        shown = np.maximum(redundancy(jacobian, problem.weights, minimum.covariance), 1e-6)
        worst = np.maximum.reduce((minimum.residuals * problem.weights) ** 2 / shown)
        limit = verdict.chi_square_limit(freedom, 1e-3)
        poor = poor & (~(worst < _FAULT_SCORE - 2) | (minimum.cost > limit))
    return poor & (code != verdict.TOO_FEW)


def screen(problem: Problem, hints: Hints, minimum: Minimum, code: int) -> Screened:
    """Exclude the faults from a suspect round, given its fit with all rows."""
    heard = problem.toa_weights > 0
    misfit = np.max(minimum.residuals[: len(heard)][heard] ** 2)
    # A gross fault drags the fit to where the linearised problem is another problem.
    dragged = code != verdict.VALID or misfit > 0.05**2 * problem.reach_squared(minimum.state)
    states: list[Array | None] = [minimum.state]
    if dragged:
        states.append(start.consensus(problem))
    attempts = [_settle(problem, state) for state in states if state is not None]
    if not any(attempts):
        minimum, code = best_minimum(problem, hints)
        attempts = [_settle(problem, minimum.state)]
    found = min(filter(None, attempts), key=lambda attempt: attempt.score, default=None)
    if found is None:
        return Screened(problem, minimum, code or verdict.INCONSISTENT)

    for rows in (problem.velocity_rows, problem.drift_rows):
        if rows is not None and not found.kept[rows].all() and problem.weights[rows].any():
            # An aid that is wrong on one axis is not trusted on the others.
            weights = problem.weights.copy()
            weights[rows] = 0.0
            return solve_screened(problem.reweighted(weights), hints)

    # Solving afresh, at the noise that was found, settles mirror images without the faults.
    factor = math.sqrt(found.noise_variance)
    cleaned = problem.reweighted(problem.weights * found.kept)
    minimum, code = best_minimum(cleaned.reweighted(cleaned.weights / factor), hints)
    minimum.cost *= found.noise_variance
    own = found.covariance * found.noise_variance
    doubt = verdict.position_variance(found.spread) / verdict.position_variance(own)
    # The spread belongs to the linearisation, which may have been at the mirror image.
    scale = np.sqrt(np.outer(own.diagonal(), own.diagonal()))
    if np.all(abs(own - minimum.covariance) <= 0.3 * abs(own) + 0.1 * scale):
        minimum.covariance = found.spread
    else:
        minimum.covariance = minimum.covariance * max(doubt, 1.0)
    # Enough exclusions make anything fit, so the TOAs that stay must still check one another.
    left = int(np.count_nonzero(cleaned.toa_weights))
    excluded = int(np.count_nonzero(heard)) - left
    unchecked = left - problem.dimensions - 1 < min(excluded, 2)
    if code == verdict.VALID:
        unsure = unchecked or doubt > _DOUBT_LIMIT
        code = verdict.UNIDENTIFIED if unsure else verdict.judge(cleaned, minimum)
    return Screened(cleaned, minimum, code, factor, found.score)


def solve_screened(problem: Problem, hints: Hints, initial: Array | None = None) -> Screened:
    """Solve one round, and exclude its faults."""
    minimum, code = best_minimum(problem, hints, initial, thorough=False)
    if not suspect(problem, minimum, code):
        return Screened(problem, minimum, code, 1.0, minimum.cost)
    if initial is not None and hints.position is None:
        hints = hints._replace(position=initial[: problem.dimensions])
    return screen(problem, hints, minimum, code)


def _settle(problem: Problem, state: Array) -> _Explanation | None:
    """Search and refit in turn until the search confirms its own linearisation."""
    kept = None
    for _ in range(5):
        found = _search(problem, state)
        if found is None:
            return None
        if kept is not None and np.array_equal(found.kept, kept):
            break
        kept = found.kept
        minimum = refine(problem.reweighted(problem.weights * kept), state)
        state = minimum.state
    assert found is not None
    freedom = int(np.count_nonzero(found.kept)) - problem.size
    limit = verdict.chi_square_limit(freedom, 1e-3) * _NOISE_FACTORS[-1] ** 2
    return found if minimum.cost < limit else None


def _search(problem: Problem, state: Array) -> _Explanation | None:
    """Beam search over sets of faulty rows, in the problem linearised at `state`."""
    system = problem.linearize(state) * problem.weights
    if not np.isfinite(system).all():
        return None
    m, size = len(problem.toa), problem.size
    # Working in an orthonormal basis of the Jacobian keeps every small system well conditioned.
    basis, upper = np.linalg.qr(system[:-1].T)
    lengths = np.linalg.norm(system[:-1], axis=1)
    if not np.all(abs(upper.diagonal()) > 1e-7 * lengths):
        return None
    residuals = system[-1]
    present = problem.weights > 0
    toas = np.count_nonzero(present[:m])
    freedom = int(np.count_nonzero(present)) - size
    is_toa = np.arange(len(present)) < m

    levels = []
    kept, best = present[None], math.inf
    for faults in range(min(max(freedom - 1, 0), _MAX_FAULTS) + 1):
        used = basis * kept[:, :, None]
        normal = basis.T @ used
        inverses = np.linalg.inv(normal)
        shifts = (inverses @ (residuals @ used)[:, :, None])[:, :, 0]
        errors = residuals - shifts @ basis.T
        costs = np.sum(errors * errors * kept, axis=1)
        fault_scores = np.sum(_fault_score(errors, is_toa) * (present & ~kept), axis=1)
        fit_scores, variances = _fit_score(costs, freedom - faults)
        scores = fit_scores + fault_scores + np.linalg.slogdet(normal)[1]
        levels.append((kept, scores, variances, shifts, inverses))
        best = min(best, scores.min())
        if (faults + 1) * (_FAULT_SCORE - 1) + _floor(freedom - faults - 1, costs.min()) > (
            best + _NEGLIGIBLE
        ):
            break

        shown = 1.0 - np.sum((used @ inverses) * used, axis=2)
        # Most TOAs must stay, and no row may go that alone holds part of the state.
        spare = 2 * (np.count_nonzero(kept[:, :m], axis=1) - 1) > toas
        allowed = kept & (shown > 1e-6) & (spare[:, None] | ~is_toa)
        parents, rows = np.nonzero(allowed)
        if not len(rows):
            break
        sizes = errors[parents, rows] / shown[parents, rows]
        remaining = np.maximum(costs[parents] - sizes * errors[parents, rows], 0.0)
        guesses = _fit_score(remaining, freedom - faults - 1)[0]
        guesses += fault_scores[parents] + _fault_score(sizes, is_toa[rows])
        order = np.argsort(guesses)[: 3 * _BEAM]
        children = kept[parents[order]]
        children[np.arange(len(order)), rows[order]] = False
        kept = np.array(list({child.tobytes(): child for child in children}.values())[:_BEAM])

    kept, scores, variances, shifts, inverses = map(np.concatenate, zip(*levels, strict=True))
    winner = int(np.argmin(scores))
    shares = np.exp(-0.5 * (scores - scores[winner]))
    shares /= shares.sum()
    offsets = shifts - shifts[winner]
    spread = np.tensordot(shares * variances, inverses, 1) + (offsets.T * shares) @ offsets
    back = np.linalg.inv(upper)
    return _Explanation(
        kept[winner],
        scores[winner],
        variances[winner],
        back @ inverses[winner] @ back.T,
        back @ spread @ back.T,
    )


def _floor(freedom: int, cost: float) -> float:
    """About the least that the fit of a larger set can score."""
    return min(cost, 0.4 * freedom)


def _fault_score(sizes: Array, is_toa: Array) -> Array:
    """The score of faults of these sizes in sigmas."""
    larger = 2 * np.log(np.maximum(abs(sizes) / _SMALL_FAULT, 1.0))
    return _FAULT_SCORE + larger + _SHORT_PATH_SCORE * (is_toa & (sizes < 0))


def _fit_score(costs: Array, freedom: int) -> tuple[Array, Array]:
    """The score of these costs over all noise levels, and the variance factor that each implies."""
    variances = _NOISE_FACTORS[:, None] ** 2
    scores = costs / variances + freedom * np.log(variances) - 2 * np.log(_NOISE_PRIOR[:, None])
    least = scores.min(axis=0)
    shares = np.exp(-0.5 * (scores - least))
    total = shares.sum(axis=0)
    implied = (shares * variances).sum(axis=0) / total
    beyond = costs / max(freedom, 1)
    return least - 2 * np.log(total), np.where(beyond > variances[-1], beyond, implied)
