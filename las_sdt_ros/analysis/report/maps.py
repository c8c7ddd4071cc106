"""The charts of a run from above."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...core.linalg import Array
from ...io.track import Trajectory
from ..attendance import NEVER_HEARD, OUT_OF_REACH, SILENT
from ..comparison import Run
from ..scoring import ELLIPSE_95
from . import series
from .chart import BLACK, GREY, RED, Chart, Series

_ELLIPSES = 15
# More names than these would hide each other.
_LABELS = 40
# The name and the colour of the anchors in each condition.
_GROUPS = {
    OUT_OF_REACH: ("out of reach", "#bbbbbb"),
    NEVER_HEARD: ("never heard", RED),
    SILENT: ("silent", "#ff7f0e"),
    "": ("anchors", BLACK),
}


def of(runs: Sequence[Run]) -> tuple[list[Chart], list[Chart]]:
    """The maps of the tracks and those of the sigmas, for the runs that have any to show."""
    tracks, sigmas = [], []
    for run in runs:
        title, has_fixes = run.name * (len(runs) > 1), len(run.track.time) > 0
        if has_fixes or run.track.anchors or run.truth is not None:
            tracks.append(_track(run, title))
        has_gaps = run.track.refusals and (has_fixes or run.truth is not None)
        if has_gaps or np.isfinite(run.track.columns("sigma_x")).any():
            sigmas.append(_sigma(run, title))
    return tracks, sigmas


def _track(run: Run, title: str) -> Chart:
    """The fixes, in the colour of their errors if those are known."""
    errors = np.full(len(run.track.time), np.nan)
    if run.scored is not None:
        errors[np.isin(run.track.time, run.scored.time)] = run.scored.horizontal
    drawn = [*_ellipses(run.track), *_fixes(run.track, errors)]
    if run.truth is not None:
        # Over the fixes, unless it would hide their colours.
        truth = Series("truth", "line", *_xy(run.truth.position), BLACK)
        drawn.insert(0 if run.scored else len(drawn), truth)
    return _map(run, drawn, title, "error (m)")


def _sigma(run: Run, title: str) -> Chart:
    """Where the fixes were unsure, and where there were none."""
    drawn = [*_fixes(run.track, np.hypot(*run.track.columns("sigma_x", "sigma_y").T))]
    refused = np.array([time for time, _ in run.track.refusals])
    for name, time, look in (
        ("no fix", refused, RED),
        ("no rounds", series.outages(run.track), "#e377c2"),
    ):
        if len(time) and len(places := series.places_at(run, time)):
            since = time - series.start_of(run.track)
            drawn.append(Series(name, "crosses", *_xy(places), look, times=since))
    return _map(run, drawn, title, "horizontal sigma (m)")


def _xy(places: Array) -> tuple[Array, Array]:
    return places[:, 0], places[:, 1]


def _fixes(track: Trajectory, values: Array) -> Iterator[Series]:
    """The largest values are drawn last, so that a later lap cannot hide them."""
    known, time = np.isfinite(values), track.time - series.start_of(track)
    if not known.all():
        name, look = ("fixes with no value", GREY) if known.any() else ("fixes", "#1f77b4")
        yield Series(name, "dots", *_xy(track.position[~known]), look, times=time[~known])
    if len(order := np.argsort(values)[: known.sum()]):
        places = _xy(track.position[order])
        yield Series("fixes", "dots", *places, shades=values[order], times=time[order])


def _ellipses(track: Trajectory) -> Iterator[Series]:
    position, covariance = track.position[:, :2], track.covariance[:, :2, :2]
    circle = np.exp(1j * np.linspace(0, 2 * np.pi, 40))
    shown = np.unique(np.linspace(0, max(len(position) - 1, 0), _ELLIPSES + 2).astype(int))[1:-1]
    for i in shown[np.isfinite(covariance[shown]).all(axis=(1, 2))]:
        variances, directions = np.linalg.eigh(covariance[i])
        outline = directions * np.sqrt(ELLIPSE_95 * abs(variances)) @ [circle.real, circle.imag]
        yield Series("95 % ellipses", "area", *_xy(outline.T + position[i]), GREY)


def _map(run: Run, drawn: list[Series], title: str, shade_label: str) -> Chart:
    near, groups = series.near_anchors(run), dict[str, list[str]]()
    for name in near:
        condition = run.attendance[name].condition if name in run.attendance else ""
        groups.setdefault(condition if condition in _GROUPS else "", []).append(name)
    for condition, (label, look) in _GROUPS.items():
        if names := groups.get(condition):
            places = _xy(np.array([near[name] for name in names]))
            if len(names) > _LABELS:
                drawn.insert(0, Series(label, "dots", *places, look))
            else:
                drawn.append(Series(label, "triangles", *places, look, names))
    far = len(run.track.anchors) - len(near)
    x_label = "x (m)" + f"; anchors too far away to be drawn: {far}" * bool(far)
    return Chart(drawn, "y (m)", x_label, title, is_map=True, shade_label=shade_label)
