"""What may be wrong with a set-up, and how well a drive fits if it is."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...core.linalg import Array
from ..survey.adjustment import Adjustment
from ..survey.drive import Drive
from ..survey.lateration import place_path
from ..survey.site import COLD, COMMON, DELAY, RISE, SCALE, Priors, of_anchors
from ..survey.starts import reseed
from .units import METRES, Unit

# The chi-square that a theory is charged for each number that it frees, and each id that it moves.
CHARGE = 8.0
# The sigmas of a sound file's places, in TOA sigmas, and of its ranges' scale.
_PLACE, _SCALE = 0.5, 0.01
# The least that counts as a mistake, in TOA sigmas; for the scale, as a share.
_LEAST = {"place": 3.0, "offset": 3.5, "height": 9.0, "warming": 3.5}
_LEAST_SCALE = 0.04
# With more anchors than this, one that is far off does not spoil the path.
_FEW = 8
# A drive that spans fewer TOA sigmas than this shows little.
_STILL = 10.0
# Where no listed place is trusted, they are still good to this share of the site.
ROUGH = 0.1

ALL = -1
_SHARED = {"offset": COMMON, "height": RISE, "scale": SCALE, "warming": COLD}


class Suspect(NamedTuple):
    kind: str  # place, offset, height, scale or warming
    anchor: int = ALL  # its number in the drive


@dataclass(frozen=True)
class Theory:
    order: tuple[int, ...]  # for each id of the case, the one whose listed place it has
    unit: Unit = METRES
    freed: frozenset[Suspect] = frozenset()

    def freeing(self, *suspects: Suspect) -> "Theory":
        """An anchor has one fault. With two it would go wherever some blocked paths ask."""
        blamed = {each.anchor for each in suspects} - {ALL}
        others = {each for each in self.freed if each.anchor not in blamed}
        return replace(self, freed=frozenset({*others, *suspects}))


@dataclass(frozen=True)
class Case:
    """A drive, and the set-up that it is to be checked against."""

    drive: Drive
    ids: list[str]  # those that are listed, then the others that are heard
    listed: Array  # (len(ids), 3); NaN for the others
    sigmas: Array  # (len(ids),) the level ones that the file states, or 0

    @property
    def heard(self) -> Array:
        """Where each of the drive's anchors is among the `ids`."""
        return np.array([self.ids.index(name) for name in self.drive.ids])

    @property
    def as_it_is(self) -> Theory:
        return Theory(tuple(range(len(self.ids))))

    def all_places(self, theory: Theory) -> Array:
        return theory.unit.places(self.listed)[list(theory.order)]

    def places(self, theory: Theory) -> Array:
        """Of the drive's anchors."""
        return self.all_places(theory)[self.heard]

    def ranges(self, theory: Theory) -> Drive:
        """Odometry is left out, so that its faults cannot be blamed on an anchor."""
        return replace(self.drive, toa=self.drive.toa * theory.unit.of_ranges, odometry=None)

    def charge(self, theory: Theory) -> float:
        moved = int(np.sum(np.array(theory.order) != np.arange(len(self.ids))))
        # A shift of all ids is one slip, though a rarer one than a swap.
        steps = np.diff(np.argsort(theory.order)) % len(self.ids)
        numbers = min(moved, 1.5 + np.sum(steps != 1) * 0.9 + 1) + (
            theory.unit.name not in ("", METRES.name)
        )
        # Of all anchors there is one suspect and not many, so it is less often right by chance.
        for kind, anchor in theory.freed:
            numbers += self.drive.dimensions if kind == "place" else 0.5 if anchor == ALL else 1
        return CHARGE * (numbers + 4 * np.isnan(self.places(theory)[:, 0]).sum())


class Trial(NamedTuple):
    case: Case
    theory: Theory
    fit: Adjustment

    def score(self, spare: float) -> float:
        """The less, the better. Scores compare if the fits are weighed alike, with one `spare`."""
        return self.fit.misfit_cost(spare) + self.case.charge(self.theory)

    @property
    def is_still(self) -> bool:
        """Whether the tag moved so little that a wrong place looks like an offset."""
        spread = np.diff(np.quantile(self.fit.antennas[:, :2], (0.05, 0.95), axis=0), axis=0)
        return bool(np.linalg.norm(spread) < _STILL * self.fit.drive.toa_sigma)

    @property
    def is_surveyed(self) -> bool:
        """Whether the listed places count for no more than the frame."""
        listed = np.flatnonzero(np.isfinite(self.case.places(self.theory)[:, 0]))
        return all(Suspect("place", int(each)) in self.theory.freed for each in listed)

    def change(self, suspect: Suspect) -> Array:
        """What the set-up lacks."""
        (kind, anchor), fit = suspect, self.fit
        if kind in ("scale", "warming"):
            return fit.values[[_SHARED[kind]]]
        if kind == "offset":
            own = fit.anchors[:, DELAY]
            return fit.values[[COMMON]] + (np.median(own) if anchor == ALL else own[anchor])
        was, height = self.case.places(self.theory), fit.drive.height
        moved = fit.places - was
        if fit.drive.dimensions == 2:
            # Ranges do not tell above the tag from below it, so an anchor keeps its side.
            sides = np.where((was[:, 2] < height - fit.drive.toa_sigma) & was.any(axis=1), -1, 1)
            moved[:, 2] = height + sides * abs(fit.places[:, 2] - height) - was[:, 2]
        if kind == "height":
            return np.nanmedian(moved[:, 2:], axis=0) if anchor == ALL else moved[anchor, 2:]
        return moved[anchor, : _axes(fit.drive, self.case.places(self.theory)[anchor])]

    def matters(self, suspect: Suspect) -> bool:
        change, sigma = self.change(suspect), self.fit.drive.toa_sigma
        if suspect.kind == "scale":
            # On a small site a delay that does not matter looks like a scale.
            return abs(change[0]) > max(
                _LEAST_SCALE, _LEAST["offset"] * sigma / self.fit.drive.extent
            )
        if suspect.kind != "place":
            return abs(change[0]) > _LEAST[suspect.kind] * sigma
        stated = self.case.sigmas[self.case.heard[suspect.anchor]]
        is_aside = np.hypot(*change[:2]) > max(_LEAST["place"] * sigma, 2 * stated)
        return bool(is_aside or (abs(change[2:]) > _LEAST["height"] * sigma).any())


def _axes(drive: Drive, place: Array) -> int:
    """Those that are freed with a place. One that is all zeros has no height either."""
    return drive.dimensions if place.any() else 3


def _priors(drive: Drive, places: Array, theory: Theory) -> Priors:
    count, wide, unlisted = len(places), drive.extent, np.isnan(places[:, 0])
    places = np.where(unlisted[:, None], np.nanmean(places, axis=0), places)
    priors = Priors.usual(drive, places, np.full((count, 3), _PLACE * drive.toa_sigma))
    own = of_anchors(priors.sigma, count)
    own[unlisted, :3] = wide, wide, wide if drive.dimensions == 3 else 1.0
    priors.sigma[COMMON] = min(priors.sigma[COMMON], drive.toa_sigma)
    priors.mean[SCALE] = theory.unit.scale - 1
    priors.sigma[SCALE] = max(priors.sigma[SCALE], _SCALE)
    if sum(each.kind == "place" for each in theory.freed) == np.sum(~unlisted):
        wide *= ROUGH  # or nothing would hold the frame
    for kind, anchor in theory.freed:
        if anchor == ALL:
            priors.sigma[_SHARED[kind]] = 1.0 if kind == "scale" else wide
        elif kind == "place":
            own[anchor, : _axes(drive, places[anchor])] = wide
        else:
            own[anchor, DELAY if kind == "offset" else 2] = wide
    priors.is_firm[:] = True
    return priors


def weighed_as(fit: Adjustment, other: Adjustment) -> Adjustment:
    fit.noise, fit.worth, fit.factors = other.noise, other.worth, other.factors
    return fit


def afresh(case: Case, theory: Theory) -> Trial:
    """From the listed places alone."""
    drive, places = case.ranges(theory), case.places(theory)
    fit, is_listed = Adjustment(drive, _priors(drive, places, theory)), np.isfinite(places[:, 0])
    fit.noise = 3.0
    place_path(fit, is_listed)
    if not is_listed.all():
        reseed(fit, forced=~is_listed)
    fit.settle(4)
    return Trial(case, theory, fit)


def varied(parent: Trial, theory: Theory) -> Trial:
    """A theory that differs from its parent's by a mistake or so, fitted with the same weights."""
    if (theory.order, theory.unit) == (parent.theory.order, parent.theory.unit):
        return on_the_path_of(parent, theory)
    trial = afresh(parent.case, theory)
    weighed_as(trial.fit, parent.fit).refine(6)
    return trial


def on_the_path_of(parent: Trial, theory: Theory) -> Trial:
    case, fit = parent.case, parent.fit.copy()
    fit.priors = _priors(fit.drive, case.places(theory), theory)
    # What is held again, or is listed elsewhere now, goes to where it is listed.
    before = parent.fit.priors
    back = (fit.priors.sigma < before.sigma) | (fit.priors.mean != before.mean)
    fit.values[: len(back)][back] = fit.priors.mean[back]
    starts, new = [fit], theory.freed - parent.theory.freed
    if len(new) == 1:
        starts += _other_starts(fit, *new)
    if len(new) > 1 or back.any():
        fit.settle(3)
    costs = [weighed_as(each, parent.fit).refine(6) for each in starts]
    return Trial(case, theory, starts[int(np.argmin(costs))])


def _other_starts(fit: Adjustment, suspect: Suspect) -> list[Adjustment]:
    """Steps do not lead out of a gross mistake, nor up from the tag's own level."""
    (kind, anchor), other, drive = suspect, fit.copy(), fit.drive
    others = np.arange(len(drive.ids)) != anchor
    if kind == "height":
        if anchor == ALL:
            other.values[RISE] += drive.extent / 4
            place_path(other)
        elif abs(other.anchors[anchor, 2] - drive.height) < drive.extent / 20:
            other.anchors[anchor, 2] += drive.extent / 4
        else:
            return []
        return [other]
    if anchor == ALL:
        return []
    if len(drive.ids) <= _FEW:
        place_path(other, others)
    if kind == "offset":
        shift = np.quantile(other.misfits[drive.anchor == anchor], 0.4)
        other.anchors[anchor, DELAY] += shift
        return [other] * bool(abs(shift) > 2 * drive.toa_sigma)
    if _axes(drive, of_anchors(fit.priors.mean, len(others))[anchor, :3]) > drive.dimensions:
        other.anchors[anchor, 2] = np.median(other.anchors[others, 2])
    reseed(other, forced=~others)
    moved = np.linalg.norm(other.places[anchor] - fit.places[anchor])
    return [other] * bool(moved > 3 * drive.toa_sigma)
