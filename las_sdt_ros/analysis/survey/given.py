"""What the user says of the anchors' places, and how surely."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...core.linalg import Array
from ..alignment import rigid_fit
from .site import HELD

# The sigma of `--anchor-height`, and that of a height which only the other anchors suggest (m).
_ABOUT, _LIKE_THE_OTHERS = 0.3, 1.0


@dataclass(frozen=True)
class Given:
    """A coordinate that nobody gave is NaN, and has an infinite sigma."""

    ids: list[str]
    places: Array  # (M, 3)
    sigmas: Array  # (M, 3)
    is_firm: Array  # (M, 3) where the sigma is the user's own

    @property
    def is_placed(self) -> Array:
        return np.isfinite(self.places[:, 0])

    def moved_to(self, found: Array, may_mirror: bool = True) -> "Given":
        """Turned and shifted, as one body, onto the places ``(M, 3)`` that were found."""
        rows, places = self.is_placed & np.isfinite(found[:, 0]), self.places.copy()
        turn, shift = robust_fit(places[rows, :2], found[rows, :2], may_mirror)
        places[:, :2] = places[:, :2] @ turn.T + shift
        sigmas = self.sigmas.copy()
        sigmas[:, :2] = sigmas[:, :2].max(axis=1, keepdims=True)
        return replace(self, places=places, sigmas=sigmas)

    def without_places(self) -> "Given":
        """With the heights alone."""
        nowhere = np.array([np.nan, np.nan, 1.0])
        sigmas = np.where(np.isnan(nowhere), np.inf, self.sigmas)
        return Given(self.ids, self.places * nowhere, sigmas, self.is_firm & (nowhere == 1))


@dataclass(frozen=True)
class Knowledge:
    """By id. In `sigmas`, NaN is one that is not stated."""

    places: Mapping[str, Array] = field(default_factory=dict)
    sigmas: Mapping[str, Array] = field(default_factory=dict)
    pins: Mapping[str, Array] = field(default_factory=dict)
    rough_sigma: float = 0.5
    anchor_height: float | None = None
    has_heights: bool = True  # or else the file has no z
    heights: Mapping[str, float] = field(default_factory=dict)  # of anchors that have no place

    def without_placeholders(self) -> "Knowledge":
        """A file that has every anchor at one x and y gives their ids, and perhaps their z."""
        if len(self.places) < 2 or np.ptp(list(self.places.values()), axis=0)[:2].any():
            return self
        heights = {name: float(each[2]) for name, each in self.places.items()}
        return replace(self, places={}, heights=heights if any(heights.values()) else {})

    def turned(self, turn: Array, shift: Array) -> "Knowledge":
        """In the level plane."""
        places = {name: np.append(turn @ x[:2] + shift, x[2]) for name, x in self.places.items()}
        return replace(self, places=places, pins={})

    def of(self, ids: Sequence[str]) -> Given:
        def rows(known: Mapping[str, Array]) -> Array:
            return np.reshape([known.get(name, [np.nan] * 3) for name in ids], (-1, 3))

        pinned, places = np.isfinite(rows(self.pins)), rows({**self.places, **self.pins})
        heights = [self.heights.get(name, np.nan) for name in ids]
        places[:, 2] = np.where(np.isnan(places[:, 2]), heights, places[:, 2])
        stated = np.where(pinned, HELD, np.maximum(rows(self.sigmas), HELD))
        is_firm = np.isfinite(stated + places)
        sigmas = np.where(is_firm, stated, np.where(np.isnan(places), np.inf, self.rough_sigma))
        lacking = np.isnan(places[:, 2])
        if self.anchor_height is not None:
            lacking |= ~pinned[:, 2] & (not self.has_heights)
            places[lacking, 2], sigmas[lacking, 2] = self.anchor_height, _ABOUT
        elif not lacking.all():
            others = places[~lacking, 2]
            places[lacking, 2] = np.median(others)
            sigmas[lacking, 2] = max(_LIKE_THE_OTHERS, np.ptp(others))
        is_firm[lacking, 2] = False
        return Given(list(ids), places, sigmas, is_firm)


def robust_fit(points: Array, targets: Array, may_mirror: bool) -> tuple[Array, Array]:
    """`rigid_fit`, without the points that stay far off. Two points give no reason to mirror."""
    kept, most = np.ones(len(points), bool), max(points.shape[1], len(points) * 2 // 3)
    for step in range(5):
        spans = np.linalg.svd(points[kept] - points[kept].mean(axis=0), compute_uv=False)
        has_sides = len(spans) == points.shape[1] and spans[-1] > 0.02 * spans[0]
        turn, shift = rigid_fit(points[kept], targets[kept], may_mirror and bool(has_sides))
        apart = np.linalg.norm(points @ turn.T + shift - targets, axis=1)
        # One point that is far off spoils the first fits, and then does not stand out.
        limit = np.sort(apart)[: most + 1][-1] if step < 2 else 3 * np.median(apart)
        kept = apart <= limit + 1e-9
    return turn, shift
