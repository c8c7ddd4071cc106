"""LAS-SDT and its variants on one round or a batch."""

import math
from dataclasses import fields

import numpy as np
from numpy.typing import ArrayLike

from . import outliers
from .fix import Fix, blank_fix, make_fix
from .inputs import Inputs
from .linalg import Array
from .minima import Hints, best_minimum
from .problem import Problem
from .round import DriftAid, Round, VelocityAid


def solve(
    round_: Round,
    initial: ArrayLike | None = None,
    velocity: VelocityAid | None = None,
    drift: DriftAid | None = None,
    reject_outliers: bool = False,
    *,
    hint: ArrayLike | None = None,
    min_height: float = -math.inf,
    max_height: float = math.inf,
) -> Fix:
    """Estimate position, clock offset, velocity and drift by maximum likelihood.

    Args:
        round_: One round, or a batch.
        initial: A state to descend from. None is needed; one that leads to a poor fit is dropped.
        velocity: Makes the estimator LAS-SDT-v.
        drift: Makes it LAS-SDT-k, or with `velocity`, LAS-SDT-vk.
        reject_outliers: Test the fit, exclude the measurements and aids that fail, and widen the
            covariance if the noise is larger than stated.
        hint: A rough position, used only to choose between solutions that fit equally well.
        min_height, max_height: Bounds on z in 3D, which choose between mirror solutions.

    Raises:
        ValueError: If the arrays' shapes do not agree. No value in them raises: a round that cannot
            be solved gives an invalid fix with a reason.
    """
    inputs = Inputs(round_, velocity, drift)
    size = 2 * inputs.dimensions + 2
    if initial is not None:
        inputs.add("initial", initial, (size,))
    if hint is not None:
        inputs.add("hint", hint, (inputs.dimensions,))

    def solve_part(part: slice | None) -> Fix:
        hints = Hints(inputs.get("hint", part), min_height, max_height)
        start = inputs.get("initial", part)
        return solve_problem(inputs.problem(part), hints, reject_outliers, start)

    with np.errstate(all="ignore"):
        if inputs.count is None:
            return solve_part(None)
        whole = blank_fix((inputs.count,), inputs.anchor_count, size)
        for part in inputs.slices():
            fix = solve_part(part)
            for field in fields(Fix):
                getattr(whole, field.name)[part] = getattr(fix, field.name)
        return whole


def solve_problem(
    problem: Problem, hints: Hints, reject_outliers: bool, initial: Array | None = None
) -> Fix:
    """`solve` on checked input."""
    batch = problem.toa.shape[1:]
    if not len(problem.toa):
        return blank_fix(batch, 0, problem.size)
    if reject_outliers and not batch:
        cleaned, minimum, code, factor, _ = outliers.solve_screened(problem, hints, initial)
        return make_fix(problem, cleaned.weights > 0, minimum, code, factor)
    minimum, code = best_minimum(problem, hints, initial, thorough=not reject_outliers)
    used = problem.weights > 0
    if not reject_outliers:
        return make_fix(problem, used, minimum, code)
    factors = np.ones(batch)
    for i in np.flatnonzero(outliers.suspect(problem, minimum, code)):
        own = hints if hints.position is None else hints._replace(position=hints.position[:, i])
        start = None if initial is None else initial[:, i]
        cleaned, alone, code[i], factors[i], _ = outliers.solve_screened(
            problem.take(i), own, start
        )
        minimum.put(i, alone)
        used[:, i] = cleaned.weights > 0
    return make_fix(problem, used, minimum, code, factors)
