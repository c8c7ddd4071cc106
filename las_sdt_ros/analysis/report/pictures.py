"""Charts as the PNG files of a report. The clock and the residuals are those of the first run."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..comparison import Run
from ..plotting import figure, literal
from . import charts, maps
from .chart import Chart, Style

NAMES = ("track.png", "sigma.png", "errors.png", "distribution.png", "clock.png", "residuals.png")
_MAX_PANELS = 48
_MARKS = {"linestyle": "none"}
_LOOKS: dict[Style, dict[str, Any]] = {
    "line": {"linewidth": 0.8},
    "bars": {"linewidth": 6},
    "samples": _MARKS | {"marker": ".", "markersize": 2},
    "dots": _MARKS | {"marker": ".", "markersize": 3},
    "rings": _MARKS | {"marker": "o"},
    "crosses": _MARKS | {"marker": "x", "markersize": 4},
    "triangles": _MARKS | {"marker": "^", "markersize": 9, "markeredgecolor": "white"},
}


def draw_all(runs: Sequence[Run], folder: Path) -> None:
    """Every picture for which there is data."""
    track, sigma, errors, distribution, clock, residuals = (folder / name for name in NAMES)
    for path, found in zip((track, sigma), maps.of(runs), strict=True):
        _draw_maps(found, path)
    scored = sum(run.scored is not None for run in runs)
    _draw([*charts.errors(runs)], errors, max(9, 6 * scored), 2.5, scored)
    _draw([*charts.distribution(runs)], distribution, 9, 4)
    _draw([*charts.clock(runs[0].track)], clock, 9, 2.5)
    _draw_residuals([*charts.residuals(runs[0].track)], residuals)


def draw_track(runs: Sequence[Run], path: Path) -> None:
    _draw_maps(maps.of(runs)[0], path)


def _draw_maps(found: Sequence[Chart], path: Path) -> None:
    _draw(found, path, max(9, 6 * len(found)), 6.5 if len(found) == 1 else 5, len(found))


def _draw_residuals(found: list[Chart], path: Path) -> None:
    """Those of the anchors that were heard most."""
    ranked = sorted(range(len(found)), key=lambda i: -len(found[i].series[0].x))
    shown = [replace(found[i], y_label="") for i in sorted(ranked[:_MAX_PANELS])]
    title = "TOA residuals (m). Crosses were excluded. Larger ones are drawn at the edge."
    title += f" {len(found) - len(shown)} more anchors are in index.html." * (
        len(found) > len(shown)
    )
    _draw(shown, path, 11, 1.7, 1 + (len(shown) > 4) + 2 * (len(shown) > 12), title)


def _draw(
    found: Sequence[Chart],
    path: Path,
    width: float,
    height: float,
    columns: int = 1,
    title: str = "",
) -> None:
    """In rows of this `height`. A `title` stands in for the legends."""
    if not found:
        return
    rows = -(-len(found) // columns)
    with figure(path, width, height * rows + 0.4 * bool(title)) as drawing:
        panels = drawing.subplots(rows, columns, sharex=not found[0].is_map, squeeze=False).ravel()
        for i, (axes, chart) in enumerate(zip(panels, found, strict=False)):
            _panel(axes, chart, not title and i < columns)
            axes.set_xlabel(chart.x_label * (i >= len(found) - columns))
        for axes in panels[len(found) :]:
            axes.set_visible(False)
        if title:
            drawing.suptitle(title, fontsize=11)


def _panel(axes: Any, chart: Chart, has_legend: bool) -> None:
    entries: dict[str, Any] = {}
    for each in chart.series:
        y = each.y.clip(-chart.extent, chart.extent) if chart.extent else each.y
        if each.shades is not None:
            low, high = each.shade_range
            drawn = axes.scatter(each.x, y, 9, each.shades, vmin=low, vmax=high, lw=0, zorder=2)
            axes.figure.colorbar(drawn, ax=axes, label=chart.shade_label, aspect=40)
        elif each.style == "area":
            (drawn,) = axes.fill(each.x, y, color=each.colour, alpha=0.3, linewidth=0)
        else:
            (drawn,) = axes.plot(each.x, y, color=each.colour, **_LOOKS[each.style])
        for label, *at in zip(each.labels, each.x, y, strict=False):
            axes.annotate(literal(label), at, xytext=(5, 5), textcoords="offset points", size=9)
        entries.setdefault(literal(each.name), drawn)
    entries.pop("", None)
    if has_legend and entries:
        below = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.1), "ncol": 4, "frameon": False}
        where = below if chart.is_map else {"loc": "lower right", "ncol": 1 + bool(chart.extent)}
        # The space keeps a name that begins with an underscore from being left out.
        axes.legend(entries.values(), [f" {name}" for name in entries], fontsize=9, **where)
    if chart.is_map:
        axes.set_aspect("equal", "datalim")
    if chart.extent:
        axes.set_ylim(-1.04 * chart.extent, 1.04 * chart.extent)
    axes.set_title(literal(chart.title), fontsize=9)
    axes.set_ylabel(chart.y_label)
    axes.ticklabel_format(useOffset=False)
    axes.tick_params(labelbottom=True)
    axes.grid(alpha=0.3)
