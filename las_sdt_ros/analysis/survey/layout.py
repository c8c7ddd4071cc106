"""A surveyed layout: its file, its picture, and the rigid motions that no ranges can see."""

import csv
from dataclasses import dataclass, field
from itertools import combinations
from pathlib import Path

import numpy as np

from ...core.linalg import Array
from ...io.output import staged
from ...io.tables.table import safe_text
from ...pipeline.anchors import Anchors
from ..plotting import draw_anchors, figure

# A coordinate is determined if the data leave it this share of its rough sigma.
DETERMINED = 0.5


@dataclass
class Surveyed:
    ids: list[str]
    places: Array  # (M, 3)
    sigmas: Array  # (M, 3) against the other anchors
    held: Array  # (M, 3) true for a coordinate that stays as it was given
    delays: Array
    notes: list[str] = field(default_factory=list)
    speed: float | None = None  # of the signal, if it was measured


def against_each_other(places: Array, covariance: Array, axes: int) -> Array:
    """The sigmas ``(M, 3)`` of places, with shifts and turns of the whole layout taken out."""
    centred, motions = places - places.mean(axis=0), []
    for axis in range(axes):
        motions.append(np.tile(np.eye(3)[axis], len(places)))
    for first, second in combinations(range(axes), 2):
        turn = np.zeros(places.shape)
        turn[:, first], turn[:, second] = -centred[:, second], centred[:, first]
        motions.append(turn.ravel())
    rigid = np.array(motions).T
    without = np.eye(places.size) - rigid @ np.linalg.pinv(rigid)
    return np.sqrt(abs((without @ covariance @ without).diagonal())).reshape(-1, 3)


def name_undetermined(ids: list[str], held: Array) -> list[str]:
    """`held` marks the coordinates that stay as they were given."""
    return [
        f"the data do not determine the {axis} of "
        f"{', '.join(name for name, each in zip(ids, column, strict=True) if each)}, "
        "which stays as given"
        for axis, column in zip(("x", "y", "height"), held.T, strict=True)
        if column.any()
    ]


def write(layout: Surveyed, path: Path) -> None:
    with staged(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        if layout.speed is not None:
            file.write(f"# Use with propagation_speed: {layout.speed:.2f}\n")
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["id", "x", "y", "z", "toa_bias", "sigma", "sigma_x", "sigma_y", "sigma_z"])
        measured = ~layout.held | layout.held.all(axis=1, keepdims=True)
        totals = np.linalg.norm(layout.sigmas * measured, axis=1)
        rows = np.column_stack((layout.places, layout.delays, totals, layout.sigmas)).tolist()
        for name, numbers in zip(layout.ids, rows, strict=True):
            writer.writerow([safe_text(name), *(f"{round(each, 4) + 0.0:.4f}" for each in numbers)])


def draw(layout: Surveyed, before: dict[str, Array], path: Path) -> None:
    with figure(path, 9, 6.5) as drawing:
        axes = drawing.subplots()
        moved = [
            (before[n], p) for n, p in zip(layout.ids, layout.places, strict=True) if n in before
        ]
        for i, (old, new) in enumerate(moved):
            axes.plot(*np.array([old, new])[:, :2].T, color="0.6", linewidth=0.8)
            axes.plot(*old[:2], "o", color="C3", fillstyle="none", label=None if i else "before")
        sigmas = 2 * layout.sigmas[:, :2].T
        axes.errorbar(*layout.places[:, :2].T, *sigmas[::-1], fmt="none", zorder=3, label="2 sigma")
        labels = [
            f"{name} (z {z:.2f})" for name, z in zip(layout.ids, layout.places[:, 2], strict=True)
        ]
        draw_anchors(axes, dict(zip(labels, layout.places.tolist(), strict=True)), "surveyed")
        axes.margins(0.12)
        axes.grid(alpha=0.3)
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1.0), ncol=3, frameon=False)


def with_configured(layout: Surveyed, anchors: Anchors, rough_sigma: float) -> Surveyed:
    """In the configured order and with the configured delays, and no configured anchor lost."""
    rows = {
        each.id: (np.array(each.position), np.full(3, rough_sigma), np.ones(3, bool), each.toa_bias)
        for each in anchors
    }
    unheard = [name for name in rows if name not in layout.ids]
    for name, place, sigmas, held, delay in zip(
        layout.ids, layout.places, layout.sigmas, layout.held, layout.delays, strict=True
    ):
        rows[name] = place, sigmas, held, delay + (rows[name][-1] if name in rows else 0.0)
    notes = layout.notes + [f"not heard, and so left as given: {', '.join(unheard)}"] * bool(
        unheard
    )
    places, sigmas, held, delays = map(np.array, zip(*rows.values(), strict=True))
    return Surveyed(list(rows), places, sigmas, held, delays, notes, layout.speed)
