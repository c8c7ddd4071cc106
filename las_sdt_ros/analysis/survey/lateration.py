"""Many small fits at once: each round's place among anchors, or each anchor's along a path."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from ...core.linalg import Array
from .adjustment import Adjustment
from .drive import Drive
from .losses import one_sided
from .site import ANY_HEIGHT, COMMON, DELAY, HELD, SCALE, of_anchors

_STEPS = 14
# The ranges by which an anchor is sought, and those by which a round is.
_FOR_ANCHOR, _FOR_ROUND = 150, 12
# What it costs for a tag to be above its anchors, so that where both sides fit, it is below.
_OTHER_SIDE = 4.0


class Groups(NamedTuple):
    """Each is one point's ranges to known ones. They are padded to the same size."""

    points: Array  # (G, K, 3)
    ranges: Array  # (G, K)
    weights: Array  # (G, K) of 0 for the padding


def _picks(group: Array, count: int, most: int) -> tuple[Array, Array]:
    """Indices ``(count, K)`` that are spread over each group's members, and which are real."""
    order, sizes = np.argsort(group, kind="stable"), np.bincount(group, minlength=count)
    ranks = np.arange(min(most, sizes.max()))
    picks = (ranks * np.maximum(sizes / len(ranks), 1)[:, None]).astype(int)
    firsts = (np.cumsum(sizes) - sizes)[:, None]
    return order[(firsts + picks).clip(max=len(order) - 1)], picks < sizes[:, None]


def laterate(
    groups: Groups, starts: Array, spreads: Array, sigma: float, extent: float
) -> tuple[Array, Array]:
    """The local minima near `starts` ``(S, G, 4)``, and their costs.

    The fourth value is an offset of the ranges. Each value may leave its start by about its spread.
    """
    found, stiffness = starts.copy(), np.broadcast_to(spreads**-2.0, starts.shape)
    for scale in np.geomspace(max(extent / 4, sigma), sigma, _STEPS - 4).tolist() + [sigma] * 5:
        along = found[:, :, None, :3] - groups.points
        lengths = np.sqrt(np.einsum("sgkj,sgkj->sgk", along, along)) + 1e-9
        costs, weights = one_sided((groups.ranges - lengths - found[:, :, 3:]) / scale)
        misfits = groups.ranges - lengths - found[:, :, 3:]
        slopes = np.concatenate((along / lengths[..., None], np.ones((*lengths.shape, 1))), axis=3)
        weighted = (slopes * (weights * groups.weights / scale**2)[..., None]).swapaxes(2, 3)
        normal = weighted @ slopes
        damping = 0.002 * normal[..., 3, 3:] + 1e-12
        normal[..., range(4), range(4)] += stiffness + damping
        pull = weighted @ misfits[..., None] + (stiffness * (starts - found))[..., None]
        found += np.linalg.solve(normal, pull)[..., 0].clip(-extent / 2, extent / 2)
    return found, np.sum(costs * groups.weights, 2) + np.sum(stiffness * (found - starts) ** 2, 2)


def _bearings(count: int) -> Array:
    turns = 2 * np.pi * (np.arange(count) + 0.3) / count
    return np.column_stack((np.cos(turns), np.sin(turns)))[:, None]


def fixes(drive: Drive, places: Array, ranges: Array, sigma: float) -> tuple[Array, Array]:
    """Each round's antenna and clock offset ``(R, 4)``, and its cost. A place may be NaN."""
    picks, real = _picks(drive.round, len(drive.time), _FOR_ROUND)
    real &= np.isfinite(places[drive.anchor[picks], 0])
    points, extent = np.nan_to_num(places[drive.anchor[picks]]), drive.extent
    shares = real / real.sum(axis=1, keepdims=True).clip(1)
    middle, usual = np.einsum("gk,gkj->gj", shares, points), np.sum(shares * ranges[picks], axis=1)
    starts = np.zeros((4, len(picks), 4))
    starts[..., :2] = middle[:, :2] + 0.25 * extent * _bearings(4)
    starts[..., 2] = drive.height
    if drive.dimensions == 3:
        starts[..., 2] = middle[:, 2] + 0.25 * extent * np.array([[-1], [1], [-1], [-1]])
    has_clock = drive.clock_model != "zero"
    if has_clock:
        starts[..., 3] = (drive.by_round(ranges) - extent / 2) * (usual != 0)
    wide = 10 * extent
    spreads = wide, wide, wide if drive.dimensions == 3 else HELD, wide if has_clock else HELD
    groups = Groups(points, ranges[picks], real)
    found, costs = laterate(groups, starts, np.array(spreads), sigma, extent)
    highest = np.where(real, points[..., 2], -np.inf).max(axis=1)
    best = np.argmin(
        costs + _OTHER_SIDE * (found[..., 2] > highest) * (drive.dimensions == 3), axis=0
    )
    return found[best, range(len(best))], costs[best, range(len(best))]


def drifts(drive: Drive) -> Array:
    """A first guess at the clock's drift in each round."""
    if drive.clock_model != "running":
        return np.zeros(len(drive.time))
    change, between = drive.changes(0.0)
    rates = drive.by_round(change / np.where(between > 0, between, np.nan))
    return median_filter(np.nan_to_num(rates, nan=np.median(np.nan_to_num(rates))), 41)


def place_path(fit: Adjustment, known: Array | None = None, keeps_path: bool = False) -> None:
    """Begin the clock afresh, and the path unless it is kept, from the anchors that are `known`."""
    drive, drift, size = fit.drive, drifts(fit.drive), fit.path.size
    known = np.ones(len(drive.ids), bool) if known is None else known
    delays, scale = fit.values[COMMON] + fit.anchors[drive.anchor, DELAY], 1 + fit.values[SCALE]
    ranges = (drive.toa - delays - drift[drive.round] * drive.dt) / scale
    if size and not keeps_path:
        places = np.where(known[:, None], fit.places, np.nan)
        found = fixes(drive, places, ranges, fit.noise * drive.toa_sigma)[0]
        heard = np.bincount(drive.round, known[drive.anchor])
        enough = min(drive.dimensions + 1 + (drive.clock_model != "zero"), np.quantile(heard, 0.9))
        rounds = np.flatnonzero(heard >= enough)
        width = 5 if np.median(np.diff(drive.time)) < 0.6 else 1
        smooth = median_filter(found[rounds, :3], (width, 1), mode="nearest")
        fit.states[:, :size] = fit.path.begin(rounds, smooth)
    if drive.clock_model != "zero":
        lengths = np.linalg.norm(fit.antennas - fit.places[drive.anchor], axis=1)
        offsets = drive.by_round(np.where(known[drive.anchor], ranges - lengths, np.nan))
        offsets = np.where(np.isnan(offsets), drive.by_round(ranges - lengths), offsets)
        clock = np.column_stack((scale * offsets, drift))
        fit.states[:, size:] = clock[:, : fit.states.shape[1] - size]


def anchor_minima(fit: Adjustment, used: Array | None = None) -> tuple[Array, Array]:
    """Places ``(S, M, 3)`` that fit the path as it is, and their costs. The first are the fit's."""
    drive, count = fit.drive, len(fit.drive.ids)
    rows = np.arange(len(drive.toa)) if used is None else np.flatnonzero(used)
    picks, real = _picks(drive.anchor[rows], count, _FOR_ANCHOR)
    picks = rows[picks]
    totals = np.bincount(drive.anchor[rows], fit.worth[rows], count) / real.sum(axis=1).clip(1)
    ranges = ((drive.toa - fit.offsets) / (1 + fit.values[SCALE]))[picks]
    groups = Groups(fit.antennas[picks], ranges, real * totals[:, None])
    nearest = np.argsort(np.where(real, ranges, np.inf), axis=1)[range(count), real.sum(1) // 20]
    foot, reach = groups.points[range(count), nearest], abs(ranges[range(count), nearest])

    mean, sigma = (of_anchors(x, count)[:, :3] for x in (fit.priors.mean, fit.priors.sigma))
    is_open = sigma[:, 2] >= ANY_HEIGHT
    sides = np.array([1, -1 if drive.dimensions == 3 else 1] * 4)[:, None]
    starts = np.zeros((9, count, 4))
    starts[1:, :, 2] = np.where(is_open, foot[:, 2] + 0.5 * reach * sides, mean[:, 2])
    level = np.sqrt(np.maximum(reach**2 - (starts[1:, :, 2] - foot[:, 2]) ** 2, reach**2 / 9))
    starts[1:, :, :2] = foot[:, :2] + level[..., None] * _bearings(8)
    starts[0, :, :3] = fit.anchors[:, :3]
    spreads = np.tile([10 * drive.extent] * 3 + [HELD], (count, 1))
    spreads[:, 2] = np.where(is_open, np.maximum(sigma[:, 2], reach), sigma[:, 2])
    found = laterate(groups, starts, spreads, fit.noise * drive.toa_sigma, drive.extent)[0][..., :3]
    found[0] = fit.anchors[:, :3]

    lengths = np.linalg.norm(found[:, :, None] - groups.points, axis=3)
    costs = one_sided((ranges - lengths) / (fit.noise * drive.toa_sigma))[0] * groups.weights
    below = _OTHER_SIDE * is_open * (found[..., 2] < foot[:, 2])
    return found, costs.sum(axis=2) + fit.priors.costs(found) + below
