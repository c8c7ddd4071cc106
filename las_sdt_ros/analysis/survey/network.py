"""The least-squares fit of places to the distances between them."""

from collections.abc import Callable
from itertools import cycle
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.special import chdtri

from ...core.linalg import Array
from .given import robust_fit
from .scaling import classical_scaling

_STARTS = 12
# The pairs that fit worst, of which one is taken to be wrong.
_SUSPECTS = 3
# Layouts within this much chi-square of the best are its rivals.
_RIVAL = 4.0
# A fit is refused if one honest fit in this many would be as poor.
_ODDS = 1000


class Network(NamedTuple):
    places: Array
    misfits: Array  # measured less fitted, for each pair
    surprises: Array  # their sizes against what the fit leaves of each pair's noise
    covariance: Array
    cost: float
    freedom: int
    rivals: Array  # (M,) the variance that rival layouts add to each place
    delay: float  # that every distance holds
    delay_variance: float

    @property
    def is_sound(self) -> bool:
        return self.cost < chdtri(max(self.freedom, 1), 1 / _ODDS)


def fitted(
    pairs: Array, lengths: Array, heights: Array, axes: int, sigma: float, delay_sigma: float
) -> Network:
    """With 2 axes the heights are held. The last unknown is the delay, the last row its prior."""
    count, (first, second) = len(heights), pairs.T
    signs = np.eye(count)[first] - np.eye(count)[second]

    def places_of(free: Array) -> Array:
        return np.column_stack((free[:-1].reshape(count, axes), heights))[:, :3]

    def misfits(free: Array) -> Array:
        modelled = np.linalg.norm(signs @ places_of(free), axis=1) + free[-1] * delay_sigma
        return np.append(lengths - modelled, -free[-1] * sigma)

    def jacobian(free: Array, width: int = axes) -> Array:
        along = signs @ places_of(free)
        along /= np.linalg.norm(along, axis=1, keepdims=True) + 1e-9
        rows = (signs[:, :, None] * along[:, None, :width]).reshape(len(pairs), -1)
        by_delay = np.append(np.full(len(pairs), delay_sigma), sigma)
        return -np.column_stack((np.pad(rows, ((0, 1), (0, 0))), by_delay))

    graph = np.zeros((count, count))
    graph[first, second] = np.maximum(lengths, 1e-3)
    guesses = cycle(classical_scaling(graph, axes, each).ravel() for each in (0.0, 0.5, 0.9))
    rng, scatter = np.random.default_rng(0), np.linspace(0.01, 0.4, _STARTS) * np.median(lengths)
    starts = (np.append(rng.normal(next(guesses), each), 0.0) for each in scatter)
    fits = [least_squares(misfits, each, jacobian) for each in starts]
    best = min(fits, key=lambda each: each.cost)
    places = places_of(best.x)

    close = (each for each in fits if each.cost < best.cost + _RIVAL / 2 * sigma**2)
    rivals = np.max([_rivalry(places, places_of(each.x), axes) for each in close], axis=0)
    whole = jacobian(best.x, 3) * np.append(np.tile(np.arange(3) < axes, count), 1) / sigma
    covariance = np.linalg.inv(whole.T @ whole + np.eye(3 * count + 1) / lengths.max() ** 2)
    freedom = len(pairs) - (axes * count - 3 * (axes - 1))
    delay = best.x[-1] * delay_sigma, covariance[-1, -1] * delay_sigma**2
    cost = 2 * best.cost / sigma**2
    spare = 1 - np.sum(whole @ covariance * whole, axis=1)
    surprises = (abs(best.fun) / np.sqrt(spare.clip(0.01)))[:-1]
    return Network(
        places, best.fun[:-1], surprises, covariance[:-1, :-1], cost, freedom, rivals, *delay
    )


def without_wrong_ones(
    fit_to: Callable[[Array, Array], Network], pairs: Array, lengths: Array, most: int
) -> tuple[Network, Array]:
    """Pairs may go, for a wall or a slip of the pen, while those that are kept check each other."""
    fit, kept, every = fit_to(pairs, lengths), np.ones(len(pairs), bool), np.arange(len(pairs))
    while not fit.is_sound and fit.freedom > 1 and np.sum(~kept) < most:
        worst = every[kept][np.argsort(-fit.surprises)[:_SUSPECTS]]
        rests = [kept & (every != each) for each in worst]
        fits = [fit_to(pairs[each], lengths[each]) for each in rests]
        fit, kept = min(zip(fits, rests, strict=True), key=lambda each: each[0].cost)
        close = (each for each in fits if each.cost < fit.cost + _RIVAL)
        rivals = [fit.rivals, *(_rivalry(fit.places, each.places, 3) for each in close)]
        fit = fit._replace(rivals=np.max(rivals, axis=0))
    return fit, kept


def _rivalry(places: Array, other: Array, axes: int) -> Array:
    """The variance of each place that reaches to another layout's."""
    turn, shift = robust_fit(other[:, :axes], places[:, :axes], True)
    return np.sum((other[:, :axes] @ turn.T + shift - places[:, :axes]) ** 2, axis=1) / 4
