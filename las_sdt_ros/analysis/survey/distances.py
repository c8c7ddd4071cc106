"""A layout from the distances that anchors measure to each other."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.sparse.csgraph import connected_components, shortest_path
from scipy.special import chdtri

from ...core.linalg import Array
from ...pipeline.anchors import natural_order
from ...pipeline.settings import InputError, Settings
from ..alignment import rigid_fit
from .layout import Surveyed, against_each_other, name_undetermined
from .ranging import Pair

_STARTS = 12
# A fit is refused if one honest fit in this many would be as poor.
_ODDS = 1000
# A height that the distances do not show is within this many metres of the given one.
_ANY_HEIGHT = 1.0
# The sigma of the delay that all antennas share (m), before the distances have spoken.
_ANY_DELAY = 1.0


class _Fit(NamedTuple):
    places: Array
    misfits: Array  # measured less fitted, for each pair
    covariance: Array
    cost: float
    freedom: int
    has_rival: bool
    delay: float  # that every distance holds
    delay_variance: float

    @property
    def is_sound(self) -> bool:
        return self.cost < chdtri(max(self.freedom, 1), 1 / _ODDS)


def survey(
    distances: Mapping[Pair, float],
    given: Mapping[str, Array],
    pins: Mapping[str, Array],
    settings: Settings,
) -> Surveyed:
    """`given` holds rough places, and `pins` places that choose the frame."""
    ids = sorted({name for pair in distances for name in pair}, key=natural_order)
    if len(ids) < 3:
        (one, other), length = next(iter(distances.items()))
        raise InputError(f"a survey needs 3 anchors; {one} and {other} are {length:.2f} m apart")
    for name in pins.keys() - set(ids):
        raise InputError(
            f"--pin {name}: no distance to it was measured; there are {', '.join(ids)}"
        )
    pairs = np.array([[ids.index(name) for name in pair] for pair in distances])
    lengths, known = np.array(list(distances.values())), {**given, **pins}
    usual = np.median([known[name][2] for name in ids if name in known] or [0])
    heights = np.array([known[name][2] if name in known else usual for name in ids])
    _require_connection(ids, pairs)

    # What the antennas add in each direction does not average out, so a distance keeps a sigma.
    sigma, axes, notes = settings.toa_sigma, 2, []
    fit = _fit(pairs, lengths, heights, 2, sigma, _ANY_DELAY)
    if not fit.is_sound and settings.dimensions == 3:
        fit, axes = _fit(pairs, lengths, heights, 3, sigma, _ANY_DELAY), 3
    first = fit
    # A wall lengthens a path. Such a pair may go, while those that stay still check each other.
    while not fit.is_sound and fit.freedom > 1 and len(pairs) > 0.8 * len(distances):
        worst = int(np.argmax(fit.misfits))
        notes.append(f"left out as too long: {ids[pairs[worst, 0]]} to {ids[pairs[worst, 1]]}")
        pairs, lengths = np.delete(pairs, worst, axis=0), np.delete(lengths, worst)
        fit = _fit(pairs, lengths, heights, axes, sigma, _ANY_DELAY)
    if not fit.is_sound:
        raise _misfit_error(distances, first.misfits, sigma)
    spread = fit.delay_variance**0.5
    if spread < _ANY_DELAY / 4:
        notes.append(f"the antennas add {fit.delay:.2f} m to every distance (sigma {spread:.2f} m)")
    else:
        notes.append(
            "this layout does not show the delay that all antennas share, so it is taken as 0: "
            "if they are not calibrated, every distance is too long by it"
        )
    if not spread < _ANY_DELAY / 4 or abs(fit.delay) < spread:
        fit = _fit(pairs, lengths, heights, axes, sigma, 1e-6)
    if fit.has_rival or fit.freedom < 0:
        notes.append("another layout fits as well, because too few anchors hear each other")

    places, said = _in_frame(ids, fit.places, pins or given, axes, bool(pins))
    turn = rigid_fit(fit.places, places, mirror=True)[0] if axes == 3 else np.eye(3)
    if axes == 2:
        turn[:2, :2] = rigid_fit(fit.places[:, :2], places[:, :2], mirror=True)[0]
    every = np.kron(np.eye(len(ids)), turn)
    sigmas = against_each_other(places, every @ fit.covariance @ every.T, axes)
    held = np.tile([False, False, axes == 2], (len(ids), 1))
    if axes == 2:
        sigmas[:, 2] = _ANY_HEIGHT
        notes += name_undetermined(ids, held)
        notes[-1] += "" if known else ", at 0"
    return Surveyed(ids, places, sigmas, held, np.zeros(len(ids)), [said, *notes])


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
    return InputError(f"the distances fit no layout: {'; '.join(named)}; look for blocked paths")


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

    # Classical scaling, with the shortest way round for pairs that do not hear each other.
    graph = np.zeros((count, count))
    graph[first, second] = np.maximum(lengths, 1e-3)
    squares = np.minimum(shortest_path(graph, directed=False), lengths.sum()) ** 2
    centring = np.eye(count) - 1 / count
    values, vectors = np.linalg.eigh(-0.5 * centring @ squares @ centring)
    start = (vectors * np.sqrt(abs(values)))[:, ::-1][:, :axes].ravel()
    rng, scatter = np.random.default_rng(0), np.linspace(0.01, 0.4, _STARTS) * np.median(lengths)
    starts = (np.append(start + rng.normal(0, each, start.size), 0.0) for each in scatter)
    fits = [least_squares(misfits, each, jacobian) for each in starts]
    best = min(fits, key=lambda each: each.cost)
    places = places_of(best.x)

    def differs(free: Array) -> bool:
        other = places_of(free)[:, :axes]
        turn, shift = rigid_fit(other, places[:, :axes], mirror=True)
        return bool(abs(other @ turn.T + shift - places[:, :axes]).max() > 20 * sigma)

    rival = any(each.cost < best.cost + 2 * sigma**2 and differs(each.x) for each in fits)
    whole = jacobian(best.x, 3) * np.append(np.tile(np.arange(3) < axes, count), 1) / sigma
    covariance = np.linalg.inv(whole.T @ whole + np.eye(3 * count + 1) / lengths.max() ** 2)
    freedom = len(pairs) - (axes * count - 3 * (axes - 1))
    delay = best.x[-1] * delay_sigma, covariance[-1, -1] * delay_sigma**2
    cost = 2 * best.cost / sigma**2
    return _Fit(places, best.fun[:-1], covariance[:-1, :-1], cost, freedom, rival, *delay)


def _in_frame(
    ids: list[str], places: Array, known: Mapping[str, Array], axes: int, pinned: bool
) -> tuple[Array, str]:
    """Distances give no origin, no axes and no handedness. Also says what gave them."""
    free = places[:, :axes] - places[0, :axes]
    if axes == 3:
        free = free @ np.linalg.svd(free - free.mean(axis=0))[2].T
    turn = np.exp(-1j * np.angle(complex(*free[1, :2])))
    plane = (free[:, 0] + 1j * free[:, 1]) * turn
    free[:, 0], free[:, 1] = plane.real, plane.imag
    sides = np.argmax(abs(free) > 0.5 * abs(free).max(axis=0), axis=0)
    free[:, 1:] *= np.where(free[sides, range(axes)] < 0, -1.0, 1.0)[1:]
    origin, x_axis = f"{ids[0]} is the origin", f"the x axis points to {ids[1]}"
    mirror = [f"{ids[sides[1]]} has a positive y"]
    mirror += [f"{ids[sides[2]]} is above {ids[0]}"] if axes == 3 else []
    level = ["the anchors' mean plane is level"] if axes == 3 else []

    rows = [i for i, name in enumerate(ids) if name in known]
    if rows:
        wanted = np.array([known[ids[i]][:axes] for i in rows])
        source = (
            f"{'the pins' if pinned else 'the given places'} ({', '.join(ids[i] for i in rows)})"
        )
        spans = np.linalg.svd(wanted - wanted.mean(axis=0), compute_uv=False)
        spanned = int(np.count_nonzero(spans > 0.02 * spans[0] + 1e-9))
        fitted, origin = (axes if spanned > 1 else 2), f"{source} give the origin"
        rotation = np.eye(axes)
        if spanned:
            both = free[rows, :fitted], wanted[:, :fitted]
            rotation[:fitted, :fitted] = rigid_fit(*both, mirror=spanned == fitted)[0]
            x_axis, level = "they give the axes", level * (spanned < 2)
            mirror = (
                ["they give the mirror side"] if spanned == axes else ["the mirror side is a guess"]
            )
        free = free @ rotation.T
        free += (wanted - free[rows]).mean(axis=0)
    said = "; ".join([origin, x_axis, *level, *mirror])
    if "they give the mirror side" not in said:
        said += ". If the map is mirrored, --pin more anchors"
    return np.column_stack((free, places[:, axes:])), said
