"""A theory in plain words, and the anchors as they are if it is right."""

from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np

from ...core.linalg import Array
from ...pipeline.rounds.screening import listed
from .theory import ALL, Case, Suspect, Trial
from .units import METRES


class Finding(NamedTuple):
    kind: str  # units, ids, place, offset, height or mirror
    fault: str
    remedy: str
    others: tuple[str, ...] = ()  # causes that look the same

    def __str__(self) -> str:
        others = "".join(f"; or else {each}" for each in self.others)
        return f"{self.kind}: {self.fault}{others}. {self.remedy}"


def point(place: Array) -> str:
    return f"({', '.join(f'{round(each, 2) + 0.0:.2f}' for each in place)})"


def all_of(case: Case) -> str:
    return listed(case.drive.ids)


def findings(trial: Trial) -> dict[Hashable, Finding]:
    """By what each is about."""
    found: dict[Hashable, Finding] = {}
    if trial.theory.unit.name not in ("", METRES.name) or _has(trial, Suspect("scale")):
        found["unit"] = _unit(trial)
    if trial.theory.order != trial.case.as_it_is.order:
        found |= dict(_ids(trial))
    found |= dict(_unlisted(trial))
    if trial.is_surveyed:
        return found | {"all": _all_places(trial)}
    for suspect in sorted(filter(trial.matters, trial.theory.freed)):
        if suspect.kind != "scale":
            found[suspect] = _DESCRIBERS[suspect.kind](trial, suspect)
    return found


def _has(trial: Trial, suspect: Suspect) -> bool:
    return suspect in trial.theory.freed and trial.matters(suspect)


def _unit(trial: Trial) -> Finding:
    unit, names = trial.theory.unit, all_of(trial.case)
    if unit.latitude is not None:
        order = "longitude and latitude" if unit.latitude else "latitude and longitude"
        remedy = "Give them in metres, such as east and north of the first anchor"
        return Finding("units", f"x and y of {names} are {order}, in degrees", remedy)
    if unit.of_places != 1:
        remedy = f"Multiply them by {unit.of_places:g}, for metres"
        return Finding("units", f"the places of {names} are in {unit.name}", remedy)
    if unit.of_ranges == 0.5:
        return Finding(
            "units", f"the ranges to {names} are of the way there and back", "Halve them"
        )
    if unit.of_ranges != 1:
        remedy = f"Multiply them by {unit.of_ranges:g} in the driver, or name the unit in a header"
        return Finding("units", f"the ranges to {names} are in {unit.name}", remedy)
    factor = 1 + trial.change(Suspect("scale"))[0]
    fault = f"the ranges to {names} are {factor:.3f} times what the places make them"
    remedy = "Check propagation_speed, and one distance between anchors with a tape"
    return Finding("units", fault, remedy, ("the places are drawn to that wrong scale",))


def _copying(trial: Trial) -> dict[int, int]:
    """Among the case's ids: each that has another's listed place as well, and that other."""
    order, heard = trial.theory.order, trial.case.heard.tolist()
    pairs = ((i, other) for i in heard for other in heard if order[i] == order[other])
    return {i: other for i, other in pairs if order[i] != i and (order[i] == other or i > other)}


def _ids(trial: Trial) -> Iterator[tuple[Hashable, Finding]]:
    case, order, copying = trial.case, trial.theory.order, _copying(trial)
    for pair in copying.items():
        name, other = (case.ids[each] for each in pair)
        places = trial.theory.unit.places(case.listed)
        apart = np.linalg.norm(places[pair[0]] - places[order[pair[0]]])
        fault = f"{name} has the ranges of {other}" + f", {apart:.1f} m from it" * bool(apart > 0)
        yield pair, Finding("ids", fault, f"Correct the driver, and until then leave {name} out")
    is_listed = np.isfinite(case.listed[:, 0])
    if moved := [i for i, x in enumerate(order) if x != i and is_listed[x] and i not in copying]:
        yield order, _order(trial, moved)


def _order(trial: Trial, moved: list[int]) -> Finding:
    case, ids, order = trial.case, trial.case.ids, trial.theory.order
    if len(moved) == 2 and order[moved[0]] == moved[1] and order[moved[1]] == moved[0]:
        one, other = moved
        apart = np.linalg.norm(np.subtract(*case.all_places(trial.theory)[moved]))
        fault = f"{ids[one]} and {ids[other]}, {apart:.1f} m apart, are swapped"
        return Finding("ids", fault, "Exchange their places in the anchor file")
    if len(moved) == 1:
        fault = (
            f"{ids[moved[0]]} is where {ids[order[moved[0]]]} is listed, and may have replaced it"
        )
        return Finding("ids", fault, "Rename it in the anchor file")
    pairs = ", ".join(f"{ids[i]} is at {ids[order[i]]}'s place" for i in moved)
    return Finding("ids", f"they are shifted or mixed up: {pairs}", "Rename the anchor file's rows")


def _unlisted(trial: Trial) -> Iterator[tuple[Hashable, Finding]]:
    for anchor in np.flatnonzero(np.isnan(trial.case.places(trial.theory)[:, 0])):
        name, place = trial.fit.drive.ids[anchor], point(trial.fit.places[anchor])
        fault = f"{name} is heard, from about {place}, but is not listed"
        yield name, Finding("ids", fault, "Add it to the anchor file")


def _place(trial: Trial, suspect: Suspect) -> Finding:
    anchor, change = suspect.anchor, trial.change(suspect)
    name, was = trial.fit.drive.ids[anchor], trial.case.places(trial.theory)[anchor]
    if np.hypot(*change[:2]) < np.linalg.norm(change) / 3:
        return _height(trial, Suspect("height", anchor))
    now = point(was + np.pad(change, (0, 3 - len(change))))
    fault = f"{name} is {np.linalg.norm(change):.2f} m from its listed place {point(was)}, at {now}"
    cause = (
        "It was never placed" if not was.any() else "It was knocked, or measured or typed wrongly"
    )
    apart = np.linalg.norm((trial.fit.places - trial.fit.places[anchor])[:, :2], axis=1)
    beside = np.array(trial.fit.drive.ids)[apart < np.linalg.norm(change) / 10]
    others = tuple(f"it has the ranges of {each}" for each in beside if each != name)
    return Finding("place", fault, f"{cause}: correct its place", others)


def _all_places(trial: Trial) -> Finding:
    sizes = sorted((-np.linalg.norm(trial.change(x)), x.anchor) for x in trial.theory.freed)
    named = listed([f"{trial.fit.drive.ids[anchor]} by {-size:.2f} m" for size, anchor in sizes])
    return Finding(
        "place", f"most anchors are off their listed places: {named}", "Run las-sdt survey"
    )


def _warming(trial: Trial, suspect: Suspect) -> Finding:
    (change,) = trial.change(suspect)
    way = f"{'shrink' if change > 0 else 'grow'} by {abs(change):.2f} m"
    fault = f"all ranges, to {all_of(trial.case)}, {way} after the start"
    return Finding("offset", fault, "Let the radios warm up")


def _offset(trial: Trial, suspect: Suspect) -> Finding:
    (change,) = trial.change(suspect)
    size = f"{abs(change):.2f} m {'long' if change > 0 else 'short'}"
    if suspect.anchor == ALL:
        remedy = f"Calibrate the tag's antenna delay, or add {change:+.2f} m to every toa_bias"
        return Finding("offset", f"all ranges, to {all_of(trial.case)}, read {size}", remedy)
    fault = f"{trial.fit.drive.ids[suspect.anchor]} reads {size}"
    others = ("a wall is always in its way",) * bool(change > 0)
    others += ("its place is wrong",) * trial.is_still
    return Finding(
        "offset",
        fault,
        f"If it is new or was never calibrated, add {change:+.2f} m to its toa_bias",
        others,
    )


def _height(trial: Trial, suspect: Suspect) -> Finding:
    (change,) = trial.change(suspect)
    size = f"{abs(change):.2f} m {'higher' if change > 0 else 'lower'} than listed"
    if suspect.anchor != ALL:
        return Finding(
            "height", f"{trial.fit.drive.ids[suspect.anchor]} is {size}", "Correct its z"
        )
    other = f"antenna_height is {trial.fit.drive.height - change:.2f}"
    remedy = "Measure both from the same floor, and correct z or antenna_height"
    return Finding("height", f"{all_of(trial.case)} are {size}", remedy, (other,))


_DESCRIBERS = {"place": _place, "offset": _offset, "height": _height, "warming": _warming}


def mended(trial: Trial) -> tuple[Array, Array]:
    """For each of the case's ids, its place or NaN to leave it out, and what its delay lacks."""
    case, heard = trial.case, trial.case.heard
    places, delays = case.all_places(trial.theory), np.zeros(len(case.ids))
    unlisted = np.isnan(places[heard, 0])
    places[heard[unlisted]] = trial.fit.places[unlisted].round(3)
    # Those of all anchors come first, and one anchor's own change includes them.
    for suspect in sorted(x for x in trial.theory.freed if trial.is_surveyed or trial.matters(x)):
        (kind, anchor), change = suspect, trial.change(suspect).round(3)
        rows = slice(None) if anchor == ALL else [heard[anchor]]
        was = case.all_places(trial.theory)[rows]
        if kind == "offset":
            delays[rows] = change
        elif kind == "height":
            places[rows, 2] = was[:, 2] + change
        elif kind == "place":
            places[rows, : len(change)] = was[:, : len(change)] + change
    places[list(_copying(trial))] = np.nan
    return places, delays
