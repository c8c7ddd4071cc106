"""A survey from above: the drive, where its coverage was thin, and each anchor's ellipse."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ...core.linalg import Array
from ..plotting import draw_anchors, figure
from ..scoring import ELLIPSE_95
from .layout import Surveyed

# Ellipses are enlarged by a round factor, until the largest is about this share of the site.
_VISIBLE = 0.07


def draw(layout: Surveyed, before: Mapping[str, Array], path: Path) -> None:
    places, turns = layout.places[:, :2], np.linspace(0, 2 * np.pi, 60)
    values, vectors = np.linalg.eigh(layout.covariances[:, :2, :2])
    radii = np.sqrt(ELLIPSE_95 * abs(values))
    room = _VISIBLE * np.ptp(places, axis=0).max() / (np.quantile(radii[:, 1], 0.9) + 1e-9)
    factor = max(each for each in (1, 2, 5, 10, 20, 50) if each <= max(room, 1))
    with figure(path, 9, 6.5) as drawing:
        axes = drawing.subplots()
        if len(layout.path):
            axes.plot(*layout.path[:, :2].T, color="C0", linewidth=0.9, label="drive")
        if layout.is_thin.any():
            thin = layout.path[layout.is_thin, :2].T
            axes.plot(*thin, ".", color="C1", markersize=5, label="thin coverage")
        moved = [(before[n][:2], p) for n, p in zip(layout.ids, places, strict=True) if n in before]
        for i, (old, new) in enumerate(moved):
            axes.plot(*np.transpose([old, new]), color="0.6", linewidth=0.8)
            axes.plot(*old, "o", color="C3", fillstyle="none", label=None if i else "before")
        outlines = vectors * factor * radii[:, None] @ [np.cos(turns), np.sin(turns)]
        label = "95 % ellipse" + f", {factor} times enlarged" * (factor > 1)
        for i, outline in enumerate(outlines + places[..., None]):
            axes.plot(*outline, color="C2", linewidth=1.2, label=None if i else label)
        labels = [f"{n} (z {z:.2f})" for n, z in zip(layout.ids, layout.places[:, 2], strict=True)]
        draw_anchors(axes, dict(zip(labels, layout.places.tolist(), strict=True)), "surveyed")
        axes.margins(0.12)
        axes.grid(alpha=0.3)
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1.0), ncol=3, frameon=False)
