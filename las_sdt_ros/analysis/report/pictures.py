"""The PNG files of a report. The clock and the residuals are those of the first run."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...io.track import Trajectory
from ..comparison import Run
from ..plotting import draw_anchors, figure, literal
from ..scoring import ELLIPSE_95
from . import series

NAMES = ("track.png", "errors.png", "distribution.png", "clock.png", "residuals.png")
_ELLIPSES, _MAX_PANELS = 15, 48
_LEGEND = {"loc": "lower center", "bbox_to_anchor": (0.5, 1.0), "ncol": 4, "frameon": False}


def draw_track(runs: Sequence[Run], path: Path) -> None:
    with figure(path, max(9, 6 * len(runs)), 6.5 if len(runs) == 1 else 5) as drawing:
        panels = drawing.subplots(1, len(runs), squeeze=False)[0]
        for i, (axes, run) in enumerate(zip(panels, runs, strict=True)):
            _track(axes, run, f"C{i}", literal(run.name) if len(runs) > 1 else "fixes")


def _track(axes: Any, run: Run, colour: str, name: str) -> None:
    position, covariance = run.track.position[:, :2], run.track.covariance[:, :2, :2]
    axes.plot(*position.T, ".", markersize=2.5, color=colour, label=name)
    if run.truth is not None:
        axes.plot(*run.truth.position[:, :2].T, color="black", linewidth=0.8, label="truth")
    circle = np.exp(1j * np.linspace(0, 2 * np.pi, 40))
    shown = np.unique(np.linspace(0, len(position) - 1, _ELLIPSES + 2).astype(int))[1:-1]
    for count, i in enumerate(shown[np.isfinite(covariance[shown]).all(axis=(1, 2))]):
        variances, directions = np.linalg.eigh(covariance[i])
        outline = directions * np.sqrt(ELLIPSE_95 * abs(variances)) @ [circle.real, circle.imag]
        label = "" if count else "95 % ellipses"
        axes.fill(*(outline + position[i, :, None]), "0.6", alpha=0.4, zorder=0, label=label)
    near, note = series.near_anchors(run.track)
    draw_anchors(axes, near)
    axes.set_xlabel(f"x (m); {note}" if note else "x (m)")
    axes.set_adjustable("datalim")
    axes.ticklabel_format(useOffset=False)
    axes.grid(alpha=0.3)
    axes.legend(**_LEGEND)


def draw_errors(runs: Sequence[Run], path: Path) -> None:
    start, count = series.start_of(runs[0].track), series.error_axes(runs)
    with figure(path, max(9, 6 * len(runs)), 2.3 * count) as drawing:
        panels = drawing.subplots(count, len(runs), sharex=True, sharey="row", squeeze=False)
        for (i, j), axes in np.ndenumerate(panels):
            if (errors := runs[j].scored) is not None:
                time, band = errors.time - start, 3 * np.sqrt(errors.covariance[:, i, i])
                axes.fill_between(time, -band, band, color="0.85", label="3 sigma")
                look = {"markersize": 2, "color": f"C{j}", "label": literal(runs[j].name)}
                axes.plot(time, errors.position[:, i], ".", **look)
                if not i:
                    axes.legend(**_LEGEND)
            extent = series.error_extent(runs, i)
            axes.set(xlabel="time (s)", ylabel=f"{'xyz'[i]} error (m)", ylim=(-extent, extent))
            axes.tick_params(labelbottom=True, labelleft=True)
            axes.grid(alpha=0.3)


def draw_distribution(runs: Sequence[Run], path: Path) -> None:
    with figure(path, 9, 4) as drawing:
        axes = drawing.subplots()
        for i, run in enumerate(runs):
            if run.scored is not None:
                sizes, shares = series.distribution(run.scored.horizontal)
                label = f"{literal(run.name)}: median {sizes[100]:.3f} m, 95 % {sizes[190]:.3f} m"
                axes.plot(sizes, shares, "-o", color=f"C{i}", markevery=[100, 190], label=label)
        axes.set(xlabel="horizontal error (m)", ylabel="fixes within it (%)", xlim=(0, None))
        axes.grid(alpha=0.3)
        axes.legend(loc="lower right")


def draw_clock(track: Trajectory, path: Path) -> None:
    time, (offset, slope) = track.time - series.start_of(track), series.clock_less_trend(track)
    drift = track.columns("clock_drift")[:, 0]
    shown = {f"offset less {slope:.5g} m/s (m)": offset, "drift (m/s)": drift}
    with figure(path, 9, 5) as drawing:
        panels = drawing.subplots(2, sharex=True)
        for axes, (label, values) in zip(panels, shown.items(), strict=True):
            axes.plot(time, values, ".", markersize=2)
            axes.set_ylabel(label)
            axes.ticklabel_format(useOffset=False)
            axes.tick_params(labelbottom=True)
            axes.grid(alpha=0.3)
        panels[-1].set_xlabel("time (s)")


def draw_residuals(track: Trajectory, path: Path) -> None:
    """One panel for each of the anchors that were heard most."""
    ranked = sorted(track.residuals, key=lambda name: -len(track.residuals[name]))
    names, start = sorted(ranked[:_MAX_PANELS]), series.start_of(track)
    columns = 1 + (len(names) > 4) + 2 * (len(names) > 12)
    rows = -(-len(names) // columns)
    everything = np.concatenate([series.residuals_of(track, name)[1] for name in names])
    limit = 1.3 * max(np.percentile(abs(everything), 97), 4 * np.median(abs(everything)), 1e-3)
    with figure(path, 11, 1.0 + 1.5 * rows) as drawing:
        panels = drawing.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
        for axes, name in zip(panels, names, strict=False):
            time, residual, excluded = series.residuals_of(track, name)
            time, shown = time - start, residual.clip(-limit, limit)
            axes.plot(time[~excluded], shown[~excluded], ".", markersize=2)
            axes.plot(time[excluded], shown[excluded], "x", color="C3", markersize=3)
            axes.set_title(f"{literal(name)}: median {np.median(residual):+.3f} m", fontsize=9)
            axes.tick_params(labelbottom=True)
            axes.grid(alpha=0.3)
        for axes in panels[len(names) :]:
            axes.set_visible(False)
        drawing.supxlabel("time (s)")
        drawing.supylabel("TOA residual (m)")
        title, rest = (
            f"Crosses were excluded. Larger ones are drawn at {limit:.2g} m.",
            ranked[len(names) :],
        )
        drawing.suptitle(title + f" {len(rest)} more anchors are in index.html." * bool(rest))


def draw_all(runs: Sequence[Run], folder: Path) -> None:
    """Every picture for which there is data."""
    track, paths = runs[0].track, [folder / name for name in NAMES]
    drawn = (
        len(track.time) > 0,
        *[any(run.scored for run in runs)] * 2,
        bool(np.isfinite(track.columns("clock_offset")).any()),
        bool(track.residuals),
    )
    painters = (
        lambda path: draw_track(runs, path),
        lambda path: draw_errors(runs, path),
        lambda path: draw_distribution(runs, path),
        lambda path: draw_clock(track, path),
        lambda path: draw_residuals(track, path),
    )
    for path, wanted, paint in zip(paths, drawn, painters, strict=True):
        if wanted:
            paint(path)
