"""Anchors from a drive: the best of several starts, in the frame that the user would expect."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ...core.linalg import Array
from ...pipeline.settings import InputError
from . import starts
from .adjustment import Adjustment, Tape
from .drive import Drive
from .given import Given, robust_fit
from .lateration import anchor_minima, place_path
from .paths import Wheeled
from .site import DELAY, SCALE, SHARED, WHEEL_SCALE, WHEELS

# Ranges and wheels whose scales differ by more than this share: the ranges are the ones in doubt.
_DISAGREEING = 0.03
# Solutions within this much chi-square of the best are its rivals.
_RIVAL = 9.0
# Given places are taken to be in a track's frame, unless that costs this much.
_OTHER_FRAME = 30.0

Progress = Callable[[float], object]


class Mapped(NamedTuple):
    fit: Adjustment
    given: Given  # in the fit's frame
    covariance: Array  # of the site's unknowns
    rivals: Array  # (3 M, 3 M) what other solutions add to that of the places
    is_mirrored: bool  # odometry, against the given places


def most_rounds(drive: Drive) -> int:
    """More add nothing, since errors last. Slow rounds need their neighbours for a velocity."""
    return max(1500, 60 * len(drive.ids)) * (2 if drive.dt.max() > 0.1 else 1)


def adjust(drive: Drive, given: Given, tape: Tape | None, progress: Progress) -> Mapped:
    sketch = drive.thinned(most_rounds(drive) // 3)
    is_mirrored = given.is_placed.sum() > 2 and bool(starts.is_mirrored(sketch, given.places))
    if is_mirrored:
        drive, sketch = drive.mirrored(), sketch.mirrored()
    tried: list[tuple[Adjustment, Given]] = []
    for fit, own in _candidates(sketch, given, tape):
        # Where two starts agree on the best fit so far, more are a waste of time.
        least = min((each.noise for each, _ in tried), default=0.0)
        agrees = any(_apart(fit, each).max() < 5 * drive.toa_sigma for each, _ in tried)
        tried.append((fit, own))
        progress(len(tried) / 10)
        if agrees and fit.noise < min(1.2 * least, 5.0):
            break
    noise = min(each.noise for each, _ in tried)
    for each, _ in tried:
        each.noise = noise
    best, used = min(tried, key=lambda x: x[0].refine(3) + _OTHER_FRAME * (x[1] is not given))
    best.learn_links()
    best.narrow()
    best.weigh_patches()
    others = [each for each, own in tried if each is not best and own is used]
    fit = denser(best, drive)
    progress(0.8)
    polish(fit)
    if isinstance(fit.path, Wheeled) and abs(fit.values[WHEELS]) > _DISAGREEING:
        fit.path.scale_sigma = WHEEL_SCALE
        _trust_the_wheels(fit)
    places, costs = anchor_minima(fit)
    alone = (places - places[0]) ** 2 / 4 * (costs < costs[0] + _RIVAL)[..., None]
    rivals = np.maximum(_rivals(best, others), alone.max(axis=0))
    return Mapped(fit, used, fit.covariance(), rivals, is_mirrored)


def _trust_the_wheels(fit: Adjustment) -> None:
    """Steps would only creep along this change of scale, so it is made outright."""
    fit.priors.sigma[SCALE] = 1.0
    for _ in range(2):
        change = (1 + fit.values[SCALE]) / (1 + fit.values[WHEELS]) - 1
        middle = fit.places[:, :2].mean(axis=0)
        for places in (fit.anchors[:, :2], fit.states[:, :2]):
            places += change * (places - middle)
        fit.values[SCALE] = fit.values[WHEELS]
        fit.refine(10)


def denser(sketch: Adjustment, drive: Drive) -> Adjustment:
    """The same solution, for more of the drive's rounds."""
    fit, count = Adjustment(drive, sketch.priors.copy(), sketch.tape), len(sketch.priors.mean)
    fit.values[:count], fit.noise = sketch.values[:count], sketch.noise
    fit.factors = sketch.factors.copy()
    has_wheels = isinstance(fit.path, Wheeled)
    if has_wheels:
        rounds = np.searchsorted(drive.radio_time, sketch.drive.radio_time)
        fit.states[:, : fit.path.size] = fit.path.begin(rounds, sketch.antennas[sketch.drive.first])
    place_path(fit, keeps_path=has_wheels)
    fit.refine(4)
    return fit


def polish(fit: Adjustment) -> None:
    fit.learn_links()
    fit.weigh_patches()
    fit.refine(3)
    fit.narrow()
    fit.learn_delays()
    fit.weigh_patches()
    starts.reseed(fit)
    fit.refine(25)


def _candidates(
    drive: Drive, given: Given, tape: Tape | None
) -> Iterator[tuple[Adjustment, Given]]:
    """Each has the given places as its priors, which may have been moved into a track's frame."""
    placed, free = given.is_placed.sum(), given.without_places()
    has_reference = drive.track is not None or drive.odometry is not None
    if placed > 2 or (placed and drive.track is not None):
        yield starts.from_places(drive, given, tape), given
    elif not (has_reference or drive.clock_model == "zero"):
        raise InputError(
            "one-way signals alone do not show where the anchors are: give --track, odometry, or "
            "rough places of three anchors in anchors_file; for two-way ranges, clock_model:=zero"
        )
    if drive.track is not None:
        fit = starts.from_track(drive, free, tape)
        moved = given.moved_to(fit.places) if placed > 1 else given
        fit.priors = starts.priors_of(drive, moved, fit.places)
        yield fit, moved
        return
    if drive.odometry is not None:
        yield _among(starts.from_odometry(drive, free, tape), drive, given), given
    if drive.clock_model == "zero" and len(drive.ids) > 2:
        for fit in starts.from_ranges(drive, free, tape):
            yield _among(fit, drive, given), given


def _among(fit: Adjustment, drive: Drive, given: Given) -> Adjustment:
    """A solution in a frame of its own, begun again in that of the given places."""
    places, rows = fit.places, given.is_placed
    if fit.drive.odometry is None and starts.is_mirrored(drive, places, fit.offsets):
        places = places * (1, -1, 1)
    if rows.any():
        may_mirror = drive.odometry is None
        turn, shift = robust_fit(places[rows, :2], given.places[rows, :2], may_mirror)
        places[:, :2] = places[:, :2] @ turn.T + shift
    again = starts.begun(drive, given, places, fit.tape)
    again.values[:SHARED], again.noise = fit.values[:SHARED], fit.noise
    again.anchors[:, DELAY] = fit.anchors[:, DELAY]
    if fit.drive.odometry is None:
        place_path(again)
    else:
        again.states[:] = fit.states
        if rows.any():
            again.states[:, :2] = fit.states[:, :2] @ turn.T + shift
            again.states[:, 2] += np.arctan2(turn[1, 0], turn[0, 0])
    again.settle(3)
    return again


def _aligned(fit: Adjustment, other: Adjustment) -> Array:
    """The other's places, less what only the choice of a frame adds."""
    places = other.places
    if fit.drive.track is None:
        axes = fit.drive.dimensions if fit.drive.odometry is None else 2
        turn, shift = robust_fit(places[:, :axes], fit.places[:, :axes], True)
        places[:, :axes] = places[:, :axes] @ turn.T + shift
    return places


def _apart(fit: Adjustment, other: Adjustment) -> Array:
    return np.linalg.norm((_aligned(fit, other) - fit.places)[:, : fit.drive.dimensions], axis=1)


def _rivals(fit: Adjustment, others: list[Adjustment]) -> Array:
    count, cost = len(fit.drive.ids), fit.refine(8)
    variances = np.zeros((count, 3))
    for other in others:
        if _apart(fit, other).max() > fit.drive.toa_sigma:
            other.noise, other.worth, other.factors = fit.noise, fit.worth, fit.factors
            other.priors.sigma[:SHARED] = fit.priors.sigma[:SHARED]
            if other.refine(8) < cost + _RIVAL:
                variances = np.maximum(variances, (_aligned(fit, other) - fit.places) ** 2 / 4)
    return variances
