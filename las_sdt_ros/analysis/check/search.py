"""Takes on one mistake at a time, for as long as one explains more than it is charged."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..survey import mapping
from ..survey.given import Knowledge
from ..survey.losses import unseen
from ..survey.site import SCALE
from . import proposals, units
from .theory import (
    CHARGE,
    ROUGH,
    Case,
    Suspect,
    Theory,
    Trial,
    afresh,
    on_the_path_of,
    varied,
    weighed_as,
)

_MOST_STEPS = 6
# Suspects are first ranked as if lasting errors were this many stated sigmas.
_NOMINAL = 0.5
# This many go on to be judged by the noise that the best of them leaves.
_FINALISTS = 4
# A theory within this much chi-square of the best is named beside it.
_ALIKE = 5.0
# The site is surveyed anew after this many further steps, or when none is left to take while the
# noise is still this many stated sigmas.
_PATIENCE, _UNEXPLAINED = 2, 1.5


class Step(NamedTuple):
    before: Trial
    taken: Trial
    alike: list[Trial]


def search(case: Case, progress: mapping.Progress) -> tuple[Trial | None, list[Step]]:
    """The best theory and the way to it. None if too few of the anchors have any place."""
    first = _first_theory(case)
    if first is None:
        return None, []
    start = trial = afresh(case, first)
    steps: list[Step] = []
    for count in range(_MOST_STEPS):
        step = _step(trial, partial(_show, progress, count))
        if step is not None:
            steps.append(step)
            trial = _pruned(step.taken)
        is_stuck = step is None or count == _PATIENCE
        if is_stuck and count <= _PATIENCE and (step or trial.fit.shown_noise() > _UNEXPLAINED):
            anew = _contest([*_surveyed(start), trial])[0]
            if anew is not trial:
                trial, steps = anew, []
                if anew.is_surveyed:
                    break
                continue
        if step is None:
            break
    trial.fit.narrow()
    trial.fit.weigh_patches()
    trial.fit.refine(15)
    return trial, steps


def _show(progress: mapping.Progress, steps: int, share: float) -> None:
    """Nobody knows how many steps there will be, so each takes a part of what is left."""
    progress(1 - 0.6**steps * (1 - 0.4 * share))


def _first_theory(case: Case) -> Theory | None:
    theories = [case.as_it_is]
    if units.may_be_degrees(case.listed):
        theories = [replace(case.as_it_is, unit=each) for each in units.DEGREES]
    best = proposals.screened(case, theories)
    every = np.arange(len(case.ids))
    return next(iter(best or proposals.other_orders(case, theories[0], every)), None)


def _raw_misfit(trial: Trial) -> float:
    """In the ranges' own unit, and with what a strained scale hides."""
    fit = trial.fit
    strained = abs(fit.values[SCALE]) * fit.drive.extent / 2
    return float(np.quantile(abs(fit.misfits), 0.8) + strained) / trial.theory.unit.of_ranges


def _is_plausible(trial: Trial, parent: Trial) -> bool:
    """Shrunken ranges have shrunken misfits, so another unit must also fit better in the raw."""
    if trial.theory.unit.of_ranges != parent.theory.unit.of_ranges:
        return _raw_misfit(trial) < _raw_misfit(parent) / 2
    new = trial.theory.freed - parent.theory.freed
    return not new or any(map(trial.matters, new))


def _step(parent: Trial, progress: mapping.Progress) -> Step | None:
    parent.fit.noise, parent.fit.factors = 1.0, np.ones(len(parent.fit.factors))
    parent.fit.weigh_patches(_NOMINAL)
    parent.fit.refine(10)
    theories, trials, spare = proposals.neighbours(parent), [], parent.fit.spare
    bar = parent.score(spare) + CHARGE
    for i, theory in enumerate(theories):
        trial = varied(parent, theory)
        if _is_plausible(trial, parent) and trial.score(spare) < bar:
            trials.append(trial)
        progress(i / len(theories))
    if not trials:
        return None
    ranked = _contest([*sorted(trials, key=lambda each: each.score(spare))[:_FINALISTS], parent])
    best, *others = (each for each in ranked if _is_plausible(each, parent))
    if best is parent:
        return None
    spare = best.fit.spare
    bar = best.score(spare) + _ALIKE
    return Step(parent, best, [x for x in others if x is not parent and x.score(spare) < bar])


def _contest(trials: list[Trial]) -> list[Trial]:
    """The best first, when all are weighed by the errors that the first of them leaves."""
    judge = trials[0].fit
    judge.settle(3)
    judge.learn_links()
    judge.narrow()
    judge.weigh_patches()
    for each in trials:
        weighed_as(each.fit, judge).refine(12)
    # Blocked paths make evidence weaker. The whole factor would hide a knocked anchor among racks.
    worth = judge.spare / float(unseen(1 - judge.is_clear.mean())) ** 0.5
    return sorted(trials, key=lambda each: each.score(worth))


def _pruned(trial: Trial) -> Trial:
    """Without the mistakes that others, or a better path, have made needless; the least first."""
    spare, theory = trial.fit.spare, trial.theory
    freed = theory.freed - ({Suspect("scale")} if theory.unit.scale != 1 else set())
    for suspect in sorted(freed, key=lambda x: (np.linalg.norm(trial.change(x)), x)):
        without = varied(trial, replace(trial.theory, freed=trial.theory.freed - {suspect}))
        # One that was found with others, and is large, is more than a matter of chance.
        doubt = CHARGE / 2 * (len(freed) > 1 and trial.matters(suspect))
        trial = without if without.score(spare) < trial.score(spare) - doubt else trial
    plain = replace(trial.theory, order=trial.case.as_it_is.order)
    if plain != trial.theory and np.isfinite(trial.case.places(plain)).all():
        return min(on_the_path_of(trial, plain), trial, key=lambda each: each.score(spare))
    return trial


def _surveyed(start: Trial) -> list[Trial]:
    """With every place freed, and with the ids in the orders that this suggests."""
    case, theory, drive = start.case, start.theory, start.fit.drive
    pairs = zip(drive.ids, case.places(theory), strict=True)
    places = {name: place for name, place in pairs if np.isfinite(place[0])}
    given = Knowledge(places, rough_sigma=ROUGH * drive.extent).of(drive.ids)
    if drive.dimensions == 2:
        given.sigmas[:, 2] = drive.toa_sigma
    fit = mapping.adjust(drive, given, None, lambda _: None).fit
    freed = [Suspect("place", i) for i, name in enumerate(drive.ids) if name in places]
    free = varied(Trial(case, theory.freeing(*freed), fit), theory.freeing(*freed))
    orders = proposals.matching_orders(case, theory, fit.places)
    return [free, *(afresh(case, each) for each in orders if each != theory)]
