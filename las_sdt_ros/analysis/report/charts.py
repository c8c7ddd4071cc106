"""The charts of a report other than its maps. Times count from the first run's first round."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from natsort import natsorted

from ...core.linalg import Array
from ...io.track import Trajectory
from ..comparison import Run
from . import series
from .chart import GREY, RED, Chart, Series, Style, colour


def distribution(runs: Sequence[Run]) -> Iterator[Chart]:
    drawn, shares, marked = [], np.linspace(0, 100, 201), [100, 190]
    for i, run in enumerate(runs):
        if run.scored is not None:
            sizes = np.percentile(run.scored.horizontal, shares)
            name = "{}: median {:.3f} m, 95 % within {:.3f} m".format(run.name, *sizes[marked])
            drawn.append(Series(name, "line", sizes, shares, colour(i)))
            drawn.append(Series(name, "rings", sizes[marked], shares[marked], colour(i)))
    if drawn:
        yield Chart(drawn, "fixes within it (%)", "horizontal error (m)")


def motion(run: Run) -> Iterator[Chart]:
    start, axes = series.start_of(run.track), 2 + run.track.has_height
    for label, names, values in (
        ("position (m)", "xyz", lambda each: each.position[:, :axes].T),
        ("velocity (m/s)", "xyz", lambda each: each.velocity[:, :axes].T),
        ("heading (degrees)", ["fix"], lambda each: [np.degrees(each.yaw)]),
    ):
        if np.isfinite(own := values(run.track)).any():
            drawn, time = [], run.track.time - start
            if (truth := run.truth) is not None:
                drawn = [
                    Series("truth", "line", truth.time - start, y, GREY) for y in values(truth)
                ]
            drawn += (Series(names[i], "samples", time, y, colour(i)) for i, y in enumerate(own))
            yield Chart(drawn, label)


def errors(runs: Sequence[Run]) -> Iterator[Chart]:
    """For each axis, a chart for each run that is scored."""
    start = series.start_of(runs[0].track)
    for axis in range(series.error_axes(runs)):
        extent = series.error_extent(runs, axis)
        for i, run in enumerate(runs):
            if (found := run.scored) is not None:
                time, band = found.time - start, 3 * np.sqrt(found.covariance[:, axis, axis])
                outline = np.r_[time, time[::-1]], np.r_[band, -band[::-1]]
                drawn = [Series("3 sigma", "area", *outline, GREY)] * bool(np.isfinite(band).any())
                drawn.append(Series("error", "samples", time, found.position[:, axis], colour(i)))
                title = run.name * (len(runs) > 1)
                yield Chart(drawn, f"{'xyz'[axis]} error (m)", title=title, extent=extent)


def clock(track: Trajectory) -> Iterator[Chart]:
    if np.isfinite(track.columns("clock_offset")).any():
        time, (offset, slope) = track.time - series.start_of(track), series.clock_less_trend(track)
        title = f"less its trend of {slope:.5g} m/s"
        yield Chart([Series("", "samples", time, offset)], "clock offset (m)", title=title)
        drift = track.columns("clock_drift")[:, 0]
        yield Chart([Series("", "samples", time, drift)], "clock drift (m/s)")


def residuals(track: Trajectory) -> Iterator[Chart]:
    """A chart for each anchor, all on one scale. A cross is a TOA that was excluded."""
    found = {name: series.residuals_of(track, name) for name in natsorted(track.residuals)}
    sizes = abs(np.hstack([0.0, *(residual for _, residual, _ in found.values())]))
    extent = 1.3 * max(np.percentile(sizes, 97), 4 * np.median(sizes), 1e-3)
    start = series.start_of(track)
    for i, (name, (time, residual, excluded)) in enumerate(found.items()):
        drawn = [
            Series(name, "samples", time - start, residual, colour(i)),
            Series(name, "crosses", time[excluded] - start, residual[excluded], RED),
        ]
        title = f"{name}: median {np.median(residual):+.3f} m"
        yield Chart(drawn, "TOA residual (m)", title=title, extent=extent)


def spells(run: Run) -> Iterator[Chart]:
    """When each anchor was blocked, and when it was silent."""
    track = run.track
    blocked = {x: series.spells(*series.residuals_of(track, x)[::2]) for x in track.residuals}
    silent = {name: [each.silence] for name, each in run.attendance.items() if each.silence}
    for title, found in (("blocked spells", blocked), ("the longest silences", silent)):
        ends = {x: np.ravel([(*each, np.nan) for each in found[x]]) for x in natsorted(found)}
        yield from _rows(title, ends, "bars", series.start_of(track))


def refusals(runs: Sequence[Run]) -> Iterator[Chart]:
    for run in runs:
        times: dict[str, list[float]] = {}
        for time, reason in run.track.refusals:
            times.setdefault(reason, []).append(time)
        title = "rounds with no fix, and why" + f": {run.name}" * (len(runs) > 1)
        rows = {reason: np.array(each) for reason, each in times.items()}
        yield from _rows(title, rows, "dots", series.start_of(runs[0].track))


def _rows(title: str, times: Mapping[str, Array], style: Style, start: float) -> Iterator[Chart]:
    if names := [name for name in times if len(times[name])]:
        drawn = [
            Series(name, style, times[name] - start, 0 * times[name] + row, RED)
            for row, name in enumerate(names)
        ]
        yield Chart(drawn, "", title=title, rows=names)
