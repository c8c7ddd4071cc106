"""The search for the best minimum, and for a rival that makes it ambiguous."""

import math
from typing import NamedTuple

import numpy as np

from . import curvature, start, verdict
from .linalg import Array, PerRound, anyone, dot, largest, mahalanobis, smallest
from .model import sight_lines
from .problem import Problem
from .refine import Minimum, refine, refine_each

# A minimum within this cost of the best is a rival. Noise favours a wrong one by more than this
# in at most one round in 10,000, whatever the geometry.
_RIVAL_COST = 14.0
# Minima closer than this, in squared sigmas, are one solution that its covariance covers.
_SAME_PLACE, _SAME_STATE = 4.0, 36.0
_BOUND_SIGMAS = 4.0


class Hints(NamedTuple):
    """What may choose between minima that fit equally well."""

    position: Array | None = None  # (N,) roughly where the receiver is
    min_height: float = -math.inf
    max_height: float = math.inf
    variance: float = 0.0  # of `position`: a fix near the anchors' plane does not know its side

    def violation(self, minimum: Minimum) -> PerRound:
        """How many sigmas a minimum lies outside the height bounds."""
        if len(minimum.state) < 8:
            return minimum.cost * 0.0
        height = minimum.state[2]
        outside = np.maximum(np.maximum(self.min_height - height, height - self.max_height), 0.0)
        return np.fmax(outside / np.sqrt(minimum.covariance[2, 2]), 1e-6 * (outside > 0))

    def refuses(self, minimum: Minimum) -> PerRound:
        if self.min_height == -math.inf and self.max_height == math.inf:
            return np.False_
        return self.violation(minimum) > _BOUND_SIGMAS

    def excludes(self, state: Array, covariance: Array) -> bool:
        """As `refuses`, for one state."""
        outside = max(self.min_height - state[2], state[2] - self.max_height, 0.0)
        return len(state) == 8 and outside**2 > _BOUND_SIGMAS**2 * covariance[2, 2]


def best_minimum(
    problem: Problem, hints: Hints, initial: Array | None = None, thorough: bool = True
) -> tuple[Minimum, PerRound]:
    """The best minimum of a round or batch, and the verdict on it.

    Most rounds need one descent. A round in doubt gets more starts: the mirror image where the
    geometry allows one, and if `thorough`, scattered ones where the fit is poor.
    """
    freedom, toas = verdict.freedom(problem), verdict.count(problem.toa_weights)
    if initial is None:
        found = start.roots(problem)
        minimum = refine(problem, found.first)
        doubtful = found.second_is_real | found.layout.is_thin
        # Without Doppler the closed form rests on a guess of the drift.
        doubtful |= np.bool_(verdict.count(problem.doppler_weights) == 0)
    else:
        minimum, doubtful = refine(problem, initial), np.False_
    ranges_squared = sight_lines(problem.geometry, minimum.state)[1]
    code = verdict.judge(problem, minimum, largest(ranges_squared))
    doubtful = doubtful | curvature.too_close(problem, smallest(ranges_squared))
    doubtful = doubtful | np.bool_(code) | hints.refuses(minimum)
    if thorough:
        limit = verdict.chi_square_limit(freedom, 1e-3 if initial is None else 1e-6)
        doubtful = doubtful | ~(minimum.cost < limit)
    short = np.bool_((freedom < 0) | (toas + problem.known <= problem.dimensions))
    if anyone(short):
        code, doubtful = np.where(short, verdict.TOO_FEW, code)[()], doubtful & ~short
    if not anyone(doubtful):
        return minimum, code
    if initial is not None and hints.position is None:
        hints = hints._replace(position=initial[: problem.dimensions])
    if not doubtful.ndim:
        return _explore(problem, hints, minimum, initial is None, thorough)
    rounds = np.flatnonzero(doubtful)
    if hints.position is not None:
        hints = hints._replace(position=hints.position[:, rounds])
    part = minimum.take(rounds)
    part, code[rounds] = _explore(problem.take(rounds), hints, part, initial is None, thorough)
    minimum.put(rounds, part)
    return minimum, code


def _explore(
    problem: Problem, hints: Hints, known: Minimum, from_first_root: bool, thorough: bool
) -> tuple[Minimum, PerRound]:
    minima = [known]

    def descend(states: list[Array], wanted: PerRound = np.True_) -> None:
        if anyone(wanted):
            minima.extend(refine_each(problem, [np.where(wanted, each, np.nan) for each in states]))

    found = start.roots(problem)
    if not from_first_root:
        descend([found.first])
    descend([found.second], found.second_is_real)

    best = _lowest(minima, [minimum.cost for minimum in minima])
    sound = best.cost < verdict.chi_square_limit(verdict.freedom(problem), 1e-3)
    sound = (sound | (not thorough)) & (verdict.judge(problem, best) == verdict.VALID)
    wide = ~sound | (verdict.count(problem.doppler_weights) == 0)
    if anyone(wide):
        steady = start.roots(problem, own_doppler=False)
        descend([steady.first, *start.scattered(problem, found.layout)], wide)
        best = _lowest(minima, [minimum.cost for minimum in minima])

    descend([found.layout.mirrored(best.state)], found.layout.is_thin)
    best, ambiguous = _choose(problem, hints, minima)
    best = curvature.widened(problem, best, found.layout)
    code = verdict.judge(problem, best)
    doubt = np.where(hints.refuses(best), verdict.OUT_OF_BOUNDS, ambiguous * verdict.AMBIGUOUS)
    return best, np.where(code == verdict.VALID, doubt, code)[()]


def _lowest(minima: list[Minimum], scores: list[PerRound]) -> Minimum:
    best, best_score = minima[0], scores[0]
    for minimum, score in zip(minima[1:], scores[1:], strict=True):
        # A later start has to be clearly better, or rounding would choose among equals.
        better = (score < best_score - 1e-6) | (np.isnan(best_score) & ~np.isnan(score))
        best, best_score = minimum.where(better, best), np.where(better, score, best_score)
    return best


def _choose(problem: Problem, hints: Hints, minima: list[Minimum]) -> tuple[Minimum, PerRound]:
    """Pick by cost; among rivals by the height bounds, then by the hint. Say if any remain."""
    n = problem.dimensions
    states = np.stack([minimum.state for minimum in minima], axis=1)
    costs = np.array([minimum.cost for minimum in minima])
    violations = np.array([hints.violation(minimum) for minimum in minima])
    # Sparse rounds have minima in which the receiver crosses the site during the round.
    span = np.ptp(problem.geometry.dt, axis=0)
    travel = np.add.reduce(states[n + 1 : -1] ** 2) * span**2
    reach = np.fmin.reduce([problem.reach_squared(minimum.state) for minimum in minima])
    scores = costs + travel / (verdict.LINEAR_LIMIT * reach)
    scores = scores + np.minimum(violations**2, 2 * _RIVAL_COST)

    # A cost far above its expectation shows noise above the stated, which blurs differences too.
    freedom = np.maximum(verdict.freedom(problem), 1)
    noise = np.fmax(np.fmin.reduce(costs) / verdict.chi_square_limit(freedom, 0.05), 1.0)
    rivals = scores < np.fmin.reduce(scores) + _RIVAL_COST * noise
    least = np.fmin.reduce(np.where(rivals, violations, np.nan))
    rivals &= (violations <= least) | ((least > 0) & (violations < least + 1.0))
    if hints.position is not None:
        distances = np.sum((states[:n] - hints.position[:, None]) ** 2, axis=0)
        nearest = np.fmin.reduce(np.where(rivals, distances, np.nan))
        rivals &= ~(distances > 2.0 * nearest + 9.0 * hints.variance + 1e-6 * reach)

    best = _lowest(minima, list(np.where(rivals, scores, np.nan)))
    ambiguous = np.False_
    for minimum, rival in zip(minima, rivals, strict=True):
        offset = minimum.state - best.state
        if anyone(rival & (dot(offset, offset) > 0)):
            apart = mahalanobis(offset[:n], best.covariance[:n, :n]) > _SAME_PLACE
            apart |= mahalanobis(offset, best.covariance) > _SAME_STATE
            ambiguous = ambiguous | (rival & apart)
    return best, ambiguous
