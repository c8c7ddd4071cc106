"""A layout from the distances that anchors measure to each other."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.sparse.csgraph import connected_components
from scipy.special import chdtri

from ...core.linalg import Array
from ...pipeline.anchors import natural_order
from ...pipeline.settings import InputError, Settings
from ..alignment import rigid_fit
from .adjustment import Tape
from .frame import in_frame
from .gathering import MOST_ANCHORS
from .given import Given, Knowledge, robust_fit
from .layout import Surveyed, Undetermined, each_alone, found_among, name_undetermined
from .ranging import Pair
from .scaling import classical_scaling

# The sigma of a distance that was taped between two mounted anchors (m).
_TAPE_SIGMA = 0.04
# An anchor is found if its sigma is under this many of a distance's, or this share of the median.
_FOUND, _FOUND_SHARE = 10.0, 0.1
_STARTS = 12
# A fit is refused if one honest fit in this many would be as poor.
_ODDS = 1000
# A height that the distances do not show is within this many metres of the given one.
_ANY_HEIGHT = 1.0
# The sigma of the delay that all antennas share (m), before the distances have spoken.
_ANY_DELAY, _NO_DELAY = 1.0, 1e-6


class _Fit(NamedTuple):
    places: Array
    misfits: Array  # measured less fitted, for each pair
    covariance: Array
    cost: float
    freedom: int
    rivals: Array  # (M,) the variance that rival layouts add to each place
    delay: float  # that every distance holds
    delay_variance: float

    @property
    def is_sound(self) -> bool:
        return self.cost < chdtri(max(self.freedom, 1), 1 / _ODDS)


def among(distances: Mapping[Pair, float], ids: list[str]) -> Tape | None:
    """Taped distances, for the adjustment of a drive."""
    for name in sorted({name for pair in distances for name in pair} - set(ids)):
        raise InputError(f"--distances names {name!r}, but the anchors heard are {', '.join(ids)}")
    pairs = np.array([[ids.index(name) for name in pair] for pair in distances])
    return (pairs, np.array(list(distances.values())), _TAPE_SIGMA) if distances else None


def from_tape(distances: Mapping[Pair, float], knowledge: Knowledge, dimensions: int) -> Surveyed:
    return _survey(distances, knowledge, dimensions, _TAPE_SIGMA, _NO_DELAY)


def from_radio(
    distances: Mapping[Pair, float], knowledge: Knowledge, settings: Settings
) -> Surveyed:
    # What the antennas add in each direction does not average out, so a distance keeps a sigma.
    return _survey(distances, knowledge, settings.dimensions, settings.toa_sigma, _ANY_DELAY)


def _survey(
    distances: Mapping[Pair, float],
    knowledge: Knowledge,
    dimensions: int,
    sigma: float,
    delay_sigma: float,
) -> Surveyed:
    """Pins, or else the given places, choose the frame."""
    pins = knowledge.pins
    ids = sorted({name for pair in distances for name in pair}, key=natural_order)
    if len(ids) < 3:
        (one, other), length = next(iter(distances.items()))
        raise InputError(f"a survey needs 3 anchors; {one} and {other} are {length:.2f} m apart")
    if len(ids) > MOST_ANCHORS:
        raise InputError(f"over {MOST_ANCHORS} anchors; take the site in parts")
    for name in pins.keys() - set(ids):
        raise InputError(
            f"--pin {name}: no distance to it was measured; there are {', '.join(ids)}"
        )
    pairs = np.array([[ids.index(name) for name in pair] for pair in distances])
    lengths, given = np.array(list(distances.values())), knowledge.of(ids)
    heights = np.nan_to_num(given.places[:, 2])
    _require_connection(ids, pairs)

    axes, notes = 2, []
    fit = _fit(pairs, lengths, heights, 2, sigma, delay_sigma)
    if not fit.is_sound and dimensions == 3:
        fit, axes = _fit(pairs, lengths, heights, 3, sigma, delay_sigma), 3
    first = fit
    # A wall lengthens a path. Such a pair may go, while those that stay still check each other.
    while not fit.is_sound and fit.freedom > 1 and len(pairs) > 0.8 * len(distances):
        worst = int(np.argmax(fit.misfits))
        notes.append(f"left out as too long: {ids[pairs[worst, 0]]} to {ids[pairs[worst, 1]]}")
        pairs, lengths = np.delete(pairs, worst, axis=0), np.delete(lengths, worst)
        fit = _fit(pairs, lengths, heights, axes, sigma, delay_sigma)
    if not fit.is_sound:
        raise _misfit_error(distances, first.misfits, sigma)
    if delay_sigma > _NO_DELAY:
        spread = fit.delay_variance**0.5
        if spread < min(delay_sigma / 4, abs(fit.delay)):
            notes.append(
                f"the antennas add {fit.delay:.2f} m to every distance (sigma {spread:.2f} m)"
            )
        else:
            notes.append(
                f"no delay that all antennas share shows (sigma {spread:.2f} m), so it is taken as "
                "0: if they are not calibrated, every distance is too long by it"
            )
            fit = _fit(pairs, lengths, heights, axes, sigma, _NO_DELAY)
    limit = max(_FOUND * sigma, _FOUND_SHARE * float(np.median(lengths)))
    return _concluded(fit, knowledge, given, axes, limit).saying(*notes)


def _concluded(fit: _Fit, knowledge: Knowledge, given: Given, axes: int, limit: float) -> Surveyed:
    ids, pins = given.ids, knowledge.pins
    places, said = in_frame(ids, fit.places, pins or knowledge.places, axes, bool(pins))
    turn = np.eye(3)
    turn[:axes, :axes] = rigid_fit(fit.places[:, :axes], places[:, :axes], mirror=True)[0]
    every, is_free = np.kron(np.eye(len(ids)), turn), np.arange(3) < axes
    covariance = every @ fit.covariance @ every.T + np.diag(np.outer(fit.rivals, is_free).ravel())
    found = found_among(places, covariance, axes, limit, given.without_places())
    if not found.any():
        raise Undetermined(
            f"the distances do not determine the place of {', '.join(ids)}: "
            f"measure each anchor against {axes + 1} others that are not in one line"
        )
    # The places whose sigmas the file states count as measurements.
    stated = given.is_firm & is_free & np.array([name not in pins for name in ids])[:, None]
    if (rows := np.flatnonzero(stated & found[:, None])).size:
        total = covariance[np.ix_(rows, rows)] + np.diag(given.sigmas.ravel()[rows] ** 2)
        gain = np.linalg.solve(total, covariance[rows]).T
        places += (gain @ (given.places - places).ravel()[rows]).reshape(-1, 3)
        covariance -= gain @ covariance[rows]
    covariances = each_alone(places, covariance, axes, found)
    held = ~is_free | (~found & given.is_placed)[:, None]
    places = np.where(held & np.isfinite(given.places), given.places, places)
    sigmas = np.where(np.isfinite(given.sigmas), given.sigmas, _ANY_HEIGHT)
    covariances *= ~held[:, :, None] & ~held[:, None]
    covariances += np.eye(3) * (held * sigmas**2)[:, None]
    found |= given.is_placed
    places[~found] = np.nan
    notes = name_undetermined(ids, held, found)
    if axes == 2 and np.isnan(given.places[:, 2]).all():
        notes[0] += ", at 0; give --anchor-height"
    return Surveyed(ids, places, covariances, held, np.zeros(len(ids)), [said, *notes])


def _require_connection(ids: list[str], pairs: Array) -> None:
    links = np.zeros((len(ids), len(ids)))
    links[tuple(pairs.T)] = 1
    count, groups = connected_components(links, directed=False)
    if count > 1:
        named = (", ".join(np.array(ids)[groups == group]) for group in range(count))
        raise InputError(f"these groups of anchors do not hear each other: {' and '.join(named)}")


def _misfit_error(distances: Mapping[Pair, float], misfits: Array, sigma: float) -> InputError:
    ranked = sorted(zip(distances.items(), misfits, strict=True), key=lambda each: -abs(each[1]))
    named = [
        f"{first} to {second} is {length:.2f} m ({misfit:+.2f} m from the best fit)"
        for ((first, second), length), misfit in ranked[:6]
        if abs(misfit) > min(2 * sigma, abs(ranked[0][1]) / 2)
    ]
    return InputError(
        f"the distances fit no layout: {'; '.join(named)}; look for walls or typing errors"
    )


def _fit(
    pairs: Array, lengths: Array, heights: Array, axes: int, sigma: float, delay_sigma: float
) -> _Fit:
    """With 2 axes the heights are held. The last unknown is the delay, the last row its prior."""
    count, (first, second) = len(heights), pairs.T
    signs = np.eye(count)[first] - np.eye(count)[second]

    def places_of(free: Array) -> Array:
        return np.column_stack((free[:-1].reshape(count, axes), heights))[:, :3]

    def misfits(free: Array) -> Array:
        fitted = np.linalg.norm(signs @ places_of(free), axis=1) + free[-1] * delay_sigma
        return np.append(lengths - fitted, -free[-1] * sigma)

    def jacobian(free: Array, width: int = axes) -> Array:
        along = signs @ places_of(free)
        along /= np.linalg.norm(along, axis=1, keepdims=True) + 1e-9
        rows = (signs[:, :, None] * along[:, None, :width]).reshape(len(pairs), -1)
        by_delay = np.append(np.full(len(pairs), delay_sigma), sigma)
        return -np.column_stack((np.pad(rows, ((0, 1), (0, 0))), by_delay))

    graph = np.zeros((count, count))
    graph[first, second] = np.maximum(lengths, 1e-3)
    start = classical_scaling(graph, axes).ravel()
    rng, scatter = np.random.default_rng(0), np.linspace(0.01, 0.4, _STARTS) * np.median(lengths)
    starts = (np.append(start + rng.normal(0, each, start.size), 0.0) for each in scatter)
    fits = [least_squares(misfits, each, jacobian) for each in starts]
    best = min(fits, key=lambda each: each.cost)
    places = places_of(best.x)

    rivals = np.zeros(count)
    for each in fits:
        if each.cost < best.cost + 2 * sigma**2:
            other = places_of(each.x)[:, :axes]
            turn, shift = robust_fit(other, places[:, :axes], True)
            apart = np.sum((other @ turn.T + shift - places[:, :axes]) ** 2, axis=1)
            rivals = np.maximum(rivals, apart / 4)
    whole = jacobian(best.x, 3) * np.append(np.tile(np.arange(3) < axes, count), 1) / sigma
    covariance = np.linalg.inv(whole.T @ whole + np.eye(3 * count + 1) / lengths.max() ** 2)
    freedom = len(pairs) - (axes * count - 3 * (axes - 1))
    delay = best.x[-1] * delay_sigma, covariance[-1, -1] * delay_sigma**2
    cost = 2 * best.cost / sigma**2
    return _Fit(places, best.fun[:-1], covariance[:-1, :-1], cost, freedom, rivals, *delay)
