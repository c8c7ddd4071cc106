"""First guesses at a site, each of which the adjustment then takes to its nearest minimum."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...core.linalg import Array
from ...core.table import X
from .adjustment import Adjustment, Tape
from .drive import Drive
from .given import Given
from .lateration import anchor_minima, drifts, fixes, place_path
from .paths import Wheeled, level
from .scaling import classical_scaling, factorised
from .site import ANY_HEIGHT, DELAY, Priors, of_anchors

# What nobody has placed stays within this many sizes of the site.
_ANYWHERE = 10.0
# With no word of their height, anchors are likely this many metres above the tag.
_OVERHEAD = 1.0
# An anchor moves to another minimum for this much chi-square.
_BETTER = 2.0
# A delay of this many TOA sigmas is in doubt.
_WILD = 5.0
# Odometry's path is taken in ever longer parts, each by this factor.
_GROWTH = 1.6


def priors_of(drive: Drive, given: Given, guess: Array) -> Priors:
    """A place that is not given is held loosely at the `guess`, and a height near the tag's."""
    places, lacking = given.places.copy(), np.isnan(given.places)
    places[:, :2] = np.where(lacking, guess, places)[:, :2]
    floor = drive.height
    if drive.track is not None:
        floor = np.median(drive.track[:, X + 2])
    places[lacking[:, 2], 2] = floor + _OVERHEAD
    loose = np.array([_ANYWHERE * drive.extent, _ANYWHERE * drive.extent, ANY_HEIGHT])
    priors = Priors.usual(drive, places, np.where(lacking, loose, given.sigmas))
    of_anchors(priors.is_firm, len(places))[:, :3] = given.is_firm
    return priors


def begun(drive: Drive, given: Given, guess: Array, tape: Tape | None) -> Adjustment:
    fit = Adjustment(drive, priors_of(drive, given, guess), tape)
    fit.anchors[:, :3] = guess
    return fit


def reseed(fit: Adjustment, used: Array | None = None, forced: Array | None = None) -> bool:
    """Move each anchor to its best minimum, which is never its present one if that is `forced`."""
    places, costs = anchor_minima(fit, used)
    costs[0] += -_BETTER if forced is None else np.where(forced, np.inf, -_BETTER)
    best = np.argmin(costs, axis=0)
    fit.anchors[:, :3] = places[best, range(len(best))]
    return bool(best.any())


def matured(fit: Adjustment) -> Adjustment:
    for _ in range(3):
        fit.settle(5)
        if not reseed(fit):
            break
    # A wrong minimum may hide behind a wild delay.
    is_wild = abs(fit.anchors[:, DELAY]) > _WILD * fit.drive.toa_sigma
    if is_wild.any():
        other = fit.copy()
        other.anchors[is_wild, DELAY] = 0.0
        reseed(other, forced=is_wild)
        return min(fit, other, key=lambda each: each.refine(8))
    return fit


def from_places(drive: Drive, given: Given, tape: Tape | None) -> Adjustment:
    """Those that are given place the path, and that places the others, step by step."""
    known = given.is_placed
    middle = given.places[known].mean(axis=0)
    fit = begun(drive, given, np.where(np.isnan(given.places), middle, given.places), tape)
    fit.noise = float(np.hypot(1, np.median(given.sigmas[known, 0]) / drive.toa_sigma))
    place_path(fit, known)
    while not known.all():
        heard = np.bincount(drive.round, known[drive.anchor])
        used = (heard >= min(drive.dimensions + 1, heard.max()))[drive.round]
        used |= drive.track is not None
        counts = np.bincount(drive.anchor[used], minlength=len(known)) * ~known
        reseed(fit, used, ~known)
        known = known | (counts >= counts.max() / 2)
        place_path(fit, known)
    return matured(fit)


def _on_path(fit: Adjustment, fresh: Array) -> None:
    """Put the `fresh` anchors where the path says."""
    drive = fit.drive
    if drive.clock_model != "zero" and fresh.any():
        # Against the round's others, a TOA falls as the tag goes towards its anchor.
        ranges = drive.toa - drifts(drive)[drive.round] * drive.dt
        ranges -= (np.add.reduceat(ranges, drive.first) / drive.counts)[drive.round]
        antennas = fit.antennas
        for anchor in np.flatnonzero(fresh):
            rows = drive.anchor == anchor
            middle = antennas[rows].mean(axis=0)
            spread, own = antennas[rows] - middle, ranges[rows] - np.median(ranges[rows])
            ridge = 0.01 * np.sum(spread**2) * np.eye(3) + 1e-9 * np.eye(3)
            slope = np.linalg.solve(spread.T @ spread + ridge, spread.T @ own)
            fit.anchors[anchor, :3] = middle - slope * drive.extent + (0, 0, drive.extent / 8)
        place_path(fit, keeps_path=True)
    else:
        reseed(fit, forced=fresh)


def from_track(drive: Drive, given: Given, tape: Tape | None) -> Adjustment:
    assert drive.track is not None
    middle = np.median(drive.track[:, X : X + 3], axis=0)
    fit = begun(drive, given, np.tile(middle, (len(drive.ids), 1)), tape)
    fit.noise = 2.0
    _on_path(fit, np.ones(len(drive.ids), bool))
    return matured(fit)


def from_odometry(drive: Drive, given: Given, tape: Tape | None) -> Adjustment:
    """Dead reckoning holds for a while, and the anchors that it finds then correct it."""
    assert drive.odometry is not None
    knots = drive.odometry[drive.first]
    driven = np.cumsum(abs(np.diff(level(knots), prepend=level(knots[0]))).clip(max=drive.extent))
    guess = np.tile([*knots[0, X : X + 2], drive.height], (len(drive.ids), 1))
    last, reach, seen = None, 1.5 * drive.extent, np.zeros(len(drive.ids), bool)
    while True:
        part = drive.only(drive.round <= max(np.searchsorted(driven, reach), 10))
        fit = begun(part, given, guess, tape)
        assert isinstance(fit.path, Wheeled)
        size, done = fit.path.size, 1
        fit.states[0, :size] = (*knots[0, X : X + 2], 0.0, drive.height)[:size]
        if last is not None:
            fit.values[: len(last.values)], done = last.values, len(last.states)
        fit.path.carry_on(fit.values, fit.states, done)
        heard, fit.noise = np.bincount(part.anchor, minlength=len(seen)) > 0, 3.0
        place_path(fit, keeps_path=True)
        _on_path(fit, heard & ~seen)
        last, reach, seen = matured(fit), reach * _GROWTH, heard
        if len(part.time) == len(drive.time):
            return last


def from_ranges(drive: Drive, given: Given, tape: Tape | None) -> Iterator[Adjustment]:
    for guess in _layouts(drive, given, tape):
        fit = begun(replace(drive, odometry=None), given, guess, tape)
        fit.noise = max(drive.extent / drive.toa_sigma / 30, 1.0)
        place_path(fit)
        yield matured(fit)


def _layouts(drive: Drive, given: Given, tape: Tape | None) -> Iterator[Array]:
    count, rng = len(drive.ids), np.random.default_rng(0)
    nearest = [np.quantile(drive.toa[drive.anchor == i], 0.02) for i in range(count)]
    above = given.places[:, 2] - drive.height
    above = np.where(np.isnan(above), 0.7 * np.quantile(nearest, 0.25), above)
    squares = drive.toa**2 - above[drive.anchor] ** 2 * (drive.dimensions == 2)
    table = drive.table(np.sqrt(squares.clip(0)))
    axes = 3 if drive.dimensions == 3 and np.isnan(given.places[:, 2]).any() else 2

    def raised(places: Array) -> Array:
        return np.column_stack((places[:, :2], drive.height + (above, places[:, -1])[axes == 3]))

    if (places := factorised(table, axes)) is not None:
        yield raised(places)
    # Two anchors are apart by at most the sum of their ranges, and at least their difference.
    most, least = np.zeros((2, count, count))
    for i in range(count):
        rows = table[np.isfinite(table[:, i])]
        ranks = np.isfinite(rows).sum(axis=0) // 30, range(count)
        most[i] = np.sort(rows + rows[:, [i]], axis=0)[ranks]
        least[i] = -np.sort(-abs(rows - rows[:, [i]]), axis=0)[ranks]
    for share in (0.0, 0.5, 0.25, 0.25, 0.75):
        apart = np.nan_to_num(most + share * (least - most))
        if tape is not None:
            apart[tuple(tape[0].T)] = apart[tuple(tape[0].T[::-1])] = tape[1]
        guess = raised(classical_scaling(apart, axes))
        if share in (0.25, 0.75):
            guess[:, :2] += rng.normal(0, 0.15 * guess[:, :2].std(), (count, 2))
        yield guess


def is_mirrored(drive: Drive, places: Array, offsets: Array | float = 0.0) -> bool | None:
    """Whether odometry turns left where the ranges turn right. None if the drive does not show."""
    if drive.odometry is None:
        return None
    ranges = drive.toa - offsets - drifts(drive)[drive.round] * drive.dt
    found = fixes(drive, places, ranges, 2 * drive.toa_sigma)[0]
    heard = np.bincount(drive.round, np.isfinite(places[drive.anchor, 0]))
    rounds = np.flatnonzero(heard >= min(drive.dimensions + 1, heard.max()))
    plain, other = (
        Wheeled(each).discord(rounds, found[rounds]) for each in (drive, drive.mirrored())
    )
    return None if max(plain, other) < 3 * min(plain, other) + 0.05 else other < plain
