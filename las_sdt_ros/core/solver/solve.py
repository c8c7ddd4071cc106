"""LAS-SDT and its variants on one round or a batch."""

import math
import threading

import numpy as np
from numpy.typing import ArrayLike

from ..fix import Fix
from ..inputs import Arguments, rows
from ..round import DriftAid, Round, VelocityAid
from . import outliers
from .minima import Search
from .results import Results


class _Searches(threading.local):
    """Making one costs several times as much as a solve."""

    def __init__(self) -> None:
        self.by_dimensions = {n: Search(n) for n in (2, 3)}


_searches = _Searches()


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
    inputs = Arguments(round_, velocity, drift)
    n, size = inputs.dimensions, inputs.size
    starts = None if initial is None else inputs.checked("initial", initial, (size,))
    hints = None if hint is None else inputs.checked("hint", hint, (n,))
    search, count = _searches.by_dimensions[n], inputs.count
    search.min_height, search.max_height = min_height, max_height
    m = inputs.anchor_count
    results = search.single(m) if count is None else Results(count, size, m)
    with np.errstate(all="ignore"):
        for part in inputs.parts():
            start = None if starts is None else rows(part, starts, size)
            near = None if hints is None else rows(part, hints, n)
            table, aids, first = inputs.table(part), inputs.aids(part), part.start
            rounds = part.stop - first
            search.solve_each(
                table, *aids, start, near, not reject_outliers, results, first, rounds
            )
            if not reject_outliers:
                continue
            for k in np.flatnonzero(results.fix.chi_square[part] > outliers.SUSPECT).tolist():
                search.problem.pose(table, m, *aids, k)
                search.choose_by(None if near is None else near[k], min_height, max_height)
                code, factor, _ = outliers.screen(search, None if start is None else start[k])
                results.write(first + k, search.best, code, factor)
    return results.first() if count is None else results.fix
