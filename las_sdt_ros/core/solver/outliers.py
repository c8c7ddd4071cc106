"""Fault detection and exclusion on one round.

A poor fit has competing explanations: some rows are faulty, or all are noisier than stated. Each
set of faulty rows is scored by its posterior probability, with the noise level summed out. The
best set is excluded, and the sets that come close widen the covariance.
"""

import math
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np

from .. import verdict
from ..linalg import Array
from .minima import Search, chi_square_limit
from .problem import Problem

# How much larger than stated the noise may be, and how likely each factor is beforehand.
_NOISE_FACTORS, _NOISE_PRIOR = np.array([[1, 1.6, 2.5, 4, 6.5], [0.96, 0.02, 0.012, 0.004, 0.001]])
# Scores are minus twice a log probability. This one is for a fault of 5 sigma; larger faults are
# equally likely in each decade.
_FAULT_SCORE = 12.5
# A reflection only lengthens a path, so a TOA that is too short is the rarer fault.
_SHORT_PATH_SCORE = 7.0
# The sets of faults of each size that the beam search keeps.
_BEAM = 16
# Keeps a set's normal matrix regular, where its exclusions together leave a state unseen.
_RIDGE = 1e-12
# A fit that costs less cannot hide a fault.
SUSPECT = _FAULT_SCORE - 2


class Screened(NamedTuple):
    code: int
    noise_factor: float = 1.0  # the noise that the covariance admits, over the stated noise
    score: float = math.inf  # minus twice the logarithm of its probability, less a constant


class _Explanation(NamedTuple):
    kept: Array
    score: float
    noise_variance: float  # over the stated variance
    covariance: Array  # of the best set alone, at the stated noise
    spread: Array  # about the best set's state, over all sets and noise levels


def screen(search: Search, initial: Array | None = None) -> Screened:
    """Solve the search's problem, and set the weights of its faults to zero."""
    problem, code = search.problem, search.solve(initial, False)
    if code == verdict.TOO_FEW or not _is_suspect(search):
        return Screened(code, 1.0, search.best.cost)
    weights, m = problem.row_weights(), problem.count
    state, heard = search.best.moments()[0], weights[:m] > 0
    # A gross fault drags the fit to where the linearised problem is another problem.
    misfit = abs(problem.at(state)[:m, -1][heard]).max()
    dragged = code != verdict.VALID or misfit > 0.05 * problem.farthest
    attempts = [_settle(search, each) for each in (state, *(_consensus(search) if dragged else ()))]
    if not any(attempts):
        search.solve(None, True)
        attempts = [_settle(search, search.best.moments()[0])]
    found = min(filter(None, attempts), key=lambda attempt: attempt.score, default=None)
    if found is None:
        return Screened(search.solve(None, True) or verdict.INCONSISTENT)

    for first, count in ((problem.velocity_row, problem.dimensions), (problem.drift_row, 1)):
        if first >= 0 and weights[first] and not found.kept[first : first + count].all():
            # An aid that is wrong on one axis is not trusted on the others.
            weights[first : first + count] = 0.0
            return screen(search)

    # Solving afresh, at the noise that was found, settles mirror images without the faults.
    factor = math.sqrt(found.noise_variance)
    weights *= found.kept / factor
    code, best = search.solve(None, True), search.best
    best.cost *= found.noise_variance
    own, covariance = found.covariance * found.noise_variance, best.covariance.array()
    doubt = np.divide(verdict.position_variance(found.spread), verdict.position_variance(own))
    # The spread belongs to the linearisation, which may have been at the mirror image.
    scale = np.sqrt(np.outer(own.diagonal(), own.diagonal()))
    same = np.all(abs(own - covariance) <= 0.3 * abs(own) + 0.1 * scale)
    best.covariance.assign(found.spread if same else covariance * max(doubt, 1.0))
    # Enough exclusions make anything fit, so the TOAs that stay must still check one another.
    # Nor is a fault identified if its rivals multiply the position's variance several times.
    left = problem.in_use(0, m)
    unsure = left - problem.dimensions - 1 < min(heard.sum() - left, 2) or doubt > 5.0
    code = code or (verdict.UNIDENTIFIED if unsure else search.judge(best))
    return Screened(code, factor, found.score)


def _is_suspect(search: Search) -> bool:
    """Whether a fit is poor enough, as a whole or in one row, to search for faults."""
    problem, cost = search.problem, search.best.cost
    if not cost > SUSPECT:
        return False
    state, covariance = search.best.moments()
    system = problem.at(state) * problem.row_weights()[:, None]
    shown = 1.0 - np.sum(system[:, :-1].dot(covariance) * system[:, :-1], axis=1)
    worst = np.max(system[:, -1] ** 2 / np.maximum(shown, 1e-6))
    return not worst < SUSPECT or cost > chi_square_limit(search.freedom(), 3.1)


def _consensus(search: Search) -> list[Array]:
    """A start that gross faults cannot move (least median of squares), if a TOA is to spare."""
    problem, tries = search.problem, 10 * _BEAM
    n, m, weights = problem.dimensions, problem.count, problem.row_weights()
    heard, values = np.flatnonzero(weights[:m]), np.asarray(problem.values)
    if len(heard) <= n + 2:
        return []
    search.starts.survey()
    dopplers = values[m : 2 * m][weights[m : 2 * m] > 0]
    # The subsets are drawn from a sorted list, so the order of the measurements cannot matter.
    heard = heard[np.argsort(values[heard])]
    members = np.array(list(islice(combinations(range(len(heard)), n + 2), tries + 1)))
    if len(members) > tries:
        members = np.argsort(np.random.default_rng(0).random((tries, len(heard))))[:, : n + 2]
    subsets = np.zeros((len(members), m))
    np.put_along_axis(subsets, heard[members], 1.0, axis=1)
    drift = np.median(dopplers) if len(dopplers) else search.starts.drift
    states, misfits = search.starts.of_subsets(subsets, drift)
    median = np.sort(misfits[:, heard])[:, (len(heard) + n + 1) // 2]
    return [states[np.argmin(np.nan_to_num(median, nan=np.inf))]]


def _settle(search: Search, state: Array) -> _Explanation | None:
    """Search and refit in turn until the search confirms its own linearisation."""
    problem, kept = search.problem, None
    weights = problem.row_weights()
    given = weights.copy()
    for _ in range(5):
        found = _search(problem, state)
        if found is None:
            return None
        if kept is not None and np.array_equal(found.kept, kept):
            break
        kept = found.kept
        weights *= kept
        search.best.descend_from(state)
        state, weights[:] = search.best.moments()[0], given
    assert found is not None
    limit = chi_square_limit(int(found.kept.sum()) - problem.size, 3.1)
    return found if search.best.cost < limit * _NOISE_FACTORS[-1] ** 2 else None


def _search(problem: Problem, state: Array) -> _Explanation | None:
    """Beam search over sets of faulty rows, in the problem linearised at `state`."""
    system = (problem.at(state) * problem.row_weights()[:, None]).T
    if not np.isfinite(system).all():
        return None
    m, size = problem.count, problem.size
    # Working in an orthonormal basis of the Jacobian keeps every small system well conditioned.
    basis, upper = np.linalg.qr(system[:-1].T)
    lengths = np.linalg.norm(system[:-1], axis=1)
    if not np.all(abs(upper.diagonal()) > 1e-7 * lengths):
        return None
    residuals = system[-1]
    present = problem.row_weights() > 0
    toas = np.count_nonzero(present[:m])
    freedom = int(np.count_nonzero(present)) - size
    is_toa = np.arange(len(present)) < m

    levels, ridge = [], _RIDGE * np.eye(size)
    kept, best = present[None], math.inf
    for faults in range(min(max(freedom, 1), 25)):
        used = basis * kept[:, :, None]
        normal = basis.T @ used + ridge
        inverses = np.linalg.inv(normal)
        shifts = (inverses @ (residuals @ used)[:, :, None])[:, :, 0]
        errors = residuals - shifts @ basis.T
        costs = np.sum(errors * errors * kept, axis=1)
        fault_scores = np.sum(_fault_score(errors, is_toa) * (present & ~kept), axis=1)
        fit_scores, variances = _fit_score(costs, freedom - faults)
        scores = fit_scores + fault_scores + np.linalg.slogdet(normal)[1]
        levels.append((kept, scores, variances, shifts, inverses))
        best = min(best, scores.min())
        # Stop when even the best fit of a larger set would carry no weight.
        if faults * (_FAULT_SCORE - 1) + min(costs.min(), 0.4 * (freedom - faults - 1)) > best:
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


def _fault_score(sizes: Array, is_toa: Array) -> Array:
    """The score of faults of these sizes in sigmas."""
    larger = 2 * np.log(np.maximum(abs(sizes) / 5.0, 1.0))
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
