"""A surveyed layout: how sure it is, what the data leave open, and its file."""

from dataclasses import dataclass, field, replace
from itertools import combinations
from pathlib import Path

import numpy as np

from ...core.linalg import Array
from ...io.tables.anchors import write_anchors
from ...pipeline.anchors import Anchors
from ...pipeline.rounds.screening import listed
from ...pipeline.settings import InputError
from ..alignment import rigid_fit
from .given import Given, Knowledge

# The data determine a given coordinate if they leave it this share of its sigma.
DETERMINED = 0.6


class Undetermined(InputError):
    """The data show nothing of the anchors."""


@dataclass(frozen=True)
class Surveyed:
    ids: list[str]
    places: Array  # (M, 3); NaN for an anchor that was not found
    covariances: Array  # (M, 3, 3) against the other anchors, or in a track's frame
    held: Array  # (M, 3) true for a coordinate that stays as it was given
    delays: Array
    notes: list[str]
    speed: float | None = None  # of the signal, if it was measured
    path: Array = field(default_factory=lambda: np.zeros((0, 3)))
    is_thin: Array = field(default_factory=lambda: np.zeros(0, bool))  # the coverage along it

    @property
    def sigmas(self) -> Array:
        return np.sqrt(abs(np.einsum("mjj->mj", self.covariances)))

    def moved_to(self, places: Array, axes: int) -> "Surveyed":
        """As one body."""
        rows, turn, shift = np.isfinite(self.places[:, 0]), np.eye(3), np.zeros(3)
        both = self.places[rows, :axes], places[rows, :axes]
        turn[:axes, :axes], shift[:axes] = rigid_fit(*both, mirror=True)
        return self.turned(turn, shift)

    def turned(self, turn: Array, shift: Array) -> "Surveyed":
        places, path = (each @ turn.T + shift for each in (self.places, self.path))
        return replace(self, places=places, path=path, covariances=turn @ self.covariances @ turn.T)

    def saying(self, *notes: str) -> "Surveyed":
        return replace(self, notes=[*self.notes, *notes])


def each_alone(places: Array, covariance: Array, axes: int, basis: Array) -> Array:
    """Each anchor's covariance, with shifts and turns of the anchors in the `basis` taken out."""
    count, motions = len(places), [np.zeros(places.size)]
    centred = places - places[basis].mean(axis=0)
    for axis in range(axes):
        motions.append(np.tile(np.eye(3)[axis], count))
    for first, second in combinations(range(axes), 2):
        turn = np.zeros(places.shape)
        turn[:, first], turn[:, second] = -centred[:, second], centred[:, first]
        motions.append(turn.ravel())
    rigid = np.array(motions).T
    without = np.eye(places.size) - rigid @ np.linalg.pinv(rigid * np.repeat(basis, 3)[:, None])
    return np.einsum("mjmk->mjk", (without @ covariance @ without.T).reshape(count, 3, count, 3))


def found_among(places: Array, covariance: Array, axes: int, limit: float, given: Given) -> Array:
    """The anchors that are given, or whose level sigma is under a limit. The worst go first."""
    found = np.ones(len(places), bool)
    while found.sum() > axes:
        level = np.einsum("mjj->m", each_alone(places, covariance, axes, found)[:, :2, :2])
        level *= found & ~given.is_placed
        if level.max() < limit**2:
            return found
        found[np.argmax(level)] = False
    return found & (given.is_placed | (len(places) <= axes))


def name_undetermined(ids: list[str], held: Array, found: Array) -> list[str]:
    """`held` marks the coordinates that stay as they were given."""
    notes = [
        f"the data do not determine the {axis} of {', '.join(np.array(ids)[column & found])}, "
        "which stays as given"
        for axis, column in zip(("x", "y", "height"), held.T, strict=True)
        if (column & found).any()
    ]
    lost = ", ".join(np.array(ids)[~found])
    return notes + [f"the data do not determine the place of {lost}, which is left out"] * bool(
        lost
    )


def with_configured(layout: Surveyed, anchors: Anchors, knowledge: Knowledge) -> Surveyed:
    """In the configured order and with the configured delays, and no configured anchor lost."""
    given = knowledge.of([each.id for each in anchors])
    rows = {
        each.id: (place, np.diag(sigmas**2), np.ones(3, bool), each.toa_bias)
        for each, place, sigmas in zip(anchors, given.places, given.sigmas, strict=True)
    }
    unheard = [name for name in rows if name not in layout.ids]
    kept = [name for name in unheard if name in knowledge.places]
    lost = [name for name in unheard if np.isnan(rows[name][0][0])]
    added = []
    for name, place, covariance, held, delay in zip(
        layout.ids, layout.places, layout.covariances, layout.held, layout.delays, strict=True
    ):
        if np.isfinite(place[0]):
            added += [name] * (bool(anchors) and name not in rows)
            rows[name] = place, covariance, held, delay + (rows[name][-1] if name in rows else 0.0)
    notes = [f"not heard, and so left as given: {listed(kept)}"] * bool(kept)
    notes += [f"heard, though not listed, and so added: {listed(added)}"] * bool(added)
    notes += [f"not heard, and with no place, so left out: {listed(lost)}"] * bool(lost)
    rows = {name: row for name, row in rows.items() if np.isfinite(row[0][0])}
    places, covariances, held, delays = map(np.array, zip(*rows.values(), strict=True))
    whole = replace(layout, ids=list(rows), places=places, covariances=covariances, held=held)
    return replace(whole, delays=delays).saying(*notes)


def write(layout: Surveyed, path: Path) -> None:
    measured = ~layout.held | layout.held.all(axis=1, keepdims=True)
    totals = np.linalg.norm(layout.sigmas * measured, axis=1)
    numbers = np.column_stack((layout.places, layout.delays, totals, layout.sigmas)).round(4)
    comment = "" if layout.speed is None else f"Use with propagation_speed: {layout.speed:.2f}"
    rows = [[name, *row] for name, row in zip(layout.ids, numbers.tolist(), strict=True)]
    write_anchors(path, ("toa_bias", "sigma", "sigma_x", "sigma_y", "sigma_z"), rows, comment)
