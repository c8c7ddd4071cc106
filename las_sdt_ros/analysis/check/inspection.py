"""The whole check of a set-up against one drive."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.linalg import Array
from ...pipeline.anchors import Anchor, Anchors
from ...pipeline.outputs.remarks import MIRRORED
from ...pipeline.rounds.screening import listed
from ...pipeline.settings import InputError
from ..survey.drive import Drive
from ..survey.mapping import Progress, most_rounds
from ..survey.starts import is_mirrored
from . import twins
from .findings import Finding, all_of, findings, mended, point
from .search import Step, search
from .theory import Case, Trial

# An id that is heard in under this share of the rounds, and is not listed, is a corrupt packet.
_RARE = 0.01


class Inspection(NamedTuple):
    findings: list[Finding]
    anchors: list[Anchor]  # with those mended
    notes: list[str]  # on what could not be checked
    rows: Mapping[str, str] = {}  # by id, the listed one whose place it now has


def inspect(
    drive: Drive,
    anchors: Anchors,
    sigmas: Mapping[str, Array],
    repeated: list[str],
    progress: Progress,
) -> Inspection:
    """`repeated` are the ids that come twice in a round, with different ranges."""
    places = {each.id: np.array(each.position) for each in anchors} | drive.placed
    if not places:
        raise InputError("no anchors to check: set anchors_file; las-sdt survey can write one")
    silent = [name for name in places if name not in drive.ids]
    doubled = sorted({*repeated, *twins.alternating(drive)})
    found = [_twin(name, "", silent) for name in doubled]
    counts = zip(drive.ids, np.bincount(drive.anchor) / len(drive.time), strict=True)
    is_used = np.array([n not in doubled and (n in places or x > _RARE) for n, x in counts])
    biases = {each.id: each.toa_bias for each in anchors}
    as_listed = [Anchor(n, tuple(x.tolist()), biases.get(n, 0.0)) for n, x in places.items()]
    if is_used.sum() < 3:
        if found:
            return Inspection(found, as_listed, ["too few other anchors are heard to check them"])
        raise InputError(f"a check needs 3 anchors, but only {listed(drive.ids)} are heard")
    if not np.ptp(list(places.values()), axis=0)[:2].any():
        fault = f"{listed(list(places))} are all listed at {point(next(iter(places.values())))}"
        return Inspection([Finding("place", fault, "Run las-sdt survey")], as_listed, [])

    drive = drive.only(is_used[drive.anchor]).of_the_heard()
    ids = [name for name in places if name not in doubled]
    ids += [name for name in drive.ids if name not in places]
    table = np.array([places.get(name, [np.nan] * 3) for name in ids])
    stated = np.nan_to_num([np.hypot(*sigmas.get(name, np.zeros(3))[:2]) for name in ids])
    case = Case(drive.thinned(most_rounds(drive) // 3), ids, table, stated)
    trial, steps = search(case, progress)
    if trial is None:
        fault = f"{all_of(case)} are heard, but {listed(list(places))} are listed"
        return Inspection([*found, Finding("ids", fault, "Use the same in both")], as_listed, [])

    found += _with_alternatives(trial, steps)
    found += [_twin(n, f", near {point(x)}", silent) for n, x in twins.elsewhere(trial.fit).items()]
    right, delays = mended(trial)
    fit = trial.fit
    if is_mirrored(replace(fit.drive, odometry=case.drive.odometry), fit.places, fit.offsets):
        remedy = f"Negate y of {all_of(case)} if the robot's yaw rate is positive to the left"
        found.append(Finding("mirror", MIRRORED, remedy))
        right[:, 1] *= -1
    rows = [
        Anchor(name, tuple(place.tolist()), biases.get(name, 0.0) + delay)
        for name, place, delay in zip(ids, right, delays.tolist(), strict=True)
        if np.isfinite(place[0])
    ]
    rows += [each for each in as_listed if each.id in doubled]
    rows.sort(key=lambda each: [*places, *ids].index(each.id))
    notes = _notes(trial, [each.id for each in rows if each.id in silent])
    return Inspection(
        found, rows, notes, {ids[i]: ids[x] for i, x in enumerate(trial.theory.order)}
    )


def _twin(name: str, where: str, silent: list[str]) -> Finding:
    fault = f"two anchors have the id {name}: its ranges also come from a second place{where}"
    fault += f", and {listed(silent)} is never heard" * bool(silent)
    return Finding("ids", fault, "Give one of them another id")


def _with_alternatives(trial: Trial, steps: list[Step]) -> list[Finding]:
    found = findings(trial)
    for before, taken, alike in steps:
        old = findings(before)
        new = [key for key in findings(taken) if key in found and key not in old]
        for other in alike if new else ():
            faults = [x.fault for key, x in findings(other).items() if key not in (*old, *found)]
            if faults:
                first = found[new[0]]
                found[new[0]] = first._replace(others=(*first.others, " and ".join(faults)))
    return list(found.values())


def _notes(trial: Trial, silent: list[str]) -> list[str]:
    notes = [f"not heard, and so not checked: {listed(silent)}"] * bool(silent)
    if trial.is_still:
        notes.append("the tag hardly moved, so little could be checked; drive round the site")
    if trial.case.drive.odometry is None:
        notes.append("with no odometry, a mirrored map cannot show")
    return notes
