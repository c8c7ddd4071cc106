"""Plots of one run."""

from pathlib import Path
from typing import Any

import numpy as np

from ..core.linalg import Array
from ..io.track import Track
from .plotting import draw_anchors, figure, literal
from .scoring import ELLIPSE_95, Errors

_ELLIPSES = 40
_MAX_PANELS = 32
# Anchors this many times farther than the track is long, such as satellites, would hide it.
_FAR = 1000


def draw_track(track: Track, truth: Track | None, path: Path) -> None:
    position, covariance = track.position, track.covariance
    with figure(path, 9, 6.5) as drawing:
        axes = drawing.subplots()
        axes.plot(*position[:, :2].T, ".", markersize=2.5, label="fixes")
        if truth is not None:
            axes.plot(*truth.position[:, :2].T, color="black", linewidth=0.8, label="truth")
        circle = np.exp(1j * np.linspace(0, 2 * np.pi, 40))
        shown = np.unique(np.linspace(0, len(position) - 1, _ELLIPSES).astype(int))
        for i in shown[np.isfinite(covariance[shown, :2, :2]).all(axis=(1, 2))]:
            variances, directions = np.linalg.eigh(covariance[i, :2, :2])
            outline = directions * np.sqrt(ELLIPSE_95 * abs(variances)) @ [circle.real, circle.imag]
            label = None if i else "95 % ellipses"
            axes.plot(*(outline + position[i, :2, None]), color="C1", linewidth=0.8, label=label)
        reach = _FAR * max(np.ptp(position[:, :2]), 1.0)
        middle = position[0, :2]
        near = {
            name: at for name, at in track.anchors.items() if np.hypot(*(at[:2] - middle)) < reach
        }
        draw_anchors(axes, near)
        axes.set_adjustable("datalim")
        axes.grid(alpha=0.3)
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1.0), ncol=4, frameon=False)


def _band(axes: Any, time: Array, values: Array, sigmas: Array, label: str) -> None:
    axes.fill_between(
        time, -3 * sigmas, 3 * sigmas, color="C1", alpha=0.25, linewidth=0, label="3 sigma"
    )
    axes.plot(time, values, ".", markersize=2, label="error")
    axes.set_ylabel(label)
    axes.grid(alpha=0.3)


def draw_errors(errors: Errors, path: Path) -> None:
    with figure(path, 9, 6.5) as drawing:
        panels = drawing.subplots(3, sharex=True)
        for i, axes in enumerate(panels):
            sigmas = np.sqrt(errors.covariance[:, i, i])
            _band(
                axes,
                errors.time - errors.time[0],
                errors.position[:, i],
                sigmas,
                f"{'xyz'[i]} error (m)",
            )
        panels[0].legend(loc="lower center", bbox_to_anchor=(0.5, 1.0), ncol=2, frameon=False)
        panels[-1].set_xlabel("time (s)")


def draw_clock(track: Track, path: Path) -> None:
    time = track.time - track.time[0]
    offset, drift = track.columns("clock_offset", "clock_drift").T
    series = {"clock offset (m)": offset, "clock drift (m/s)": drift}
    with figure(path, 9, 5) as drawing:
        panels = drawing.subplots(2, sharex=True)
        for axes, (label, values) in zip(panels, series.items(), strict=True):
            axes.plot(time, values, ".", markersize=2)
            axes.set_ylabel(label)
            axes.grid(alpha=0.3)
        panels[-1].set_xlabel("time (s)")


def draw_residuals(track: Track, path: Path) -> None:
    """One panel for each of the anchors that were heard most."""
    names = sorted(
        sorted(track.residuals, key=lambda name: -len(track.residuals[name]))[:_MAX_PANELS]
    )
    columns = 1 + (len(names) > 4) + 2 * (len(names) > 12)
    rows = -(-len(names) // columns)
    with figure(path, 11, 1.0 + 1.5 * rows) as drawing:
        panels = drawing.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
        largest = 0.0
        for axes, name in zip(panels, names, strict=False):
            time, residual, excluded = np.frombuffer(track.residuals[name]).reshape(-1, 3).T
            time, used = time - track.time[0], excluded == 0
            axes.plot(time[used], residual[used], ".", markersize=2)
            axes.plot(time[~used], residual[~used], "x", color="C3", markersize=3)
            axes.set_title(f"{literal(name)}: median {np.median(residual):+.3f} m", fontsize=9)
            axes.grid(alpha=0.3)
            largest = max(largest, float(np.percentile(abs(residual), 90)))
        linear = 10.0 ** np.ceil(np.log10(max(largest, 1e-3)))
        panels[0].set_yscale("symlog", linthresh=linear, linscale=2)
        for axes in panels[len(names) :]:
            axes.set_visible(False)
        drawing.supxlabel("time (s)")
        drawing.supylabel("TOA residual (m)")
        drawing.suptitle(f"Crosses were excluded. The scale is logarithmic beyond {linear:g} m.")


def draw_all(track: Track, truth: Track | None, errors: Errors | None, folder: Path) -> None:
    """Every plot for which there is data."""
    draw_track(track, truth, folder / "track.png")
    if errors is not None:
        draw_errors(errors, folder / "errors.png")
    if np.isfinite(track.columns("clock_offset")).any():
        draw_clock(track, folder / "clock.png")
    if track.residuals:
        draw_residuals(track, folder / "residuals.png")
