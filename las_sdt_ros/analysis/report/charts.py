"""The page's two charts, as figures for plotly.js."""

import html
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.linalg import Array
from ...io.track import Track
from ...pipeline.anchors import natural_order
from ..comparison import Run
from . import series

Json = dict[str, Any]

# Points in one line, in the track, and in all residuals together. More make zooming slow.
_LINE, _TRACK, _RESIDUALS = 5000, 4000, 40_000
_COLOURS = ("#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#9467bd", "#8c564b", "#e377c2", "#17becf")
_PANEL_HEIGHT, _ROW_HEIGHT, _GAP = 150, 16, 44


def _text(text: str) -> str:
    """plotly.js reads tags in labels."""
    return html.escape(text, quote=False)


def _numbers(values: Array) -> list[float | None]:
    return [each if np.isfinite(each) else None for each in np.round(values, 4).tolist()]


def track_chart(runs: Sequence[Run]) -> Json:
    first, data = runs[0], []
    if first.truth is not None:
        x, y = first.truth.position[:: max(len(first.truth.time) // _LINE, 1), :2].T
        data.append(
            {"x": _numbers(x), "y": _numbers(y), "name": "truth", "line": {"color": "#999"}}
        )
    for i, run in enumerate(runs):
        track = run.track
        time, places = track.time - series.start_of(first.track), track.position
        values, title = np.hypot(*track.columns("sigma_x", "sigma_y").T), "sigma (m)"
        if run.errors is not None and len(run.errors.time):
            values, title = np.full(len(time), np.nan), "error (m)"
            values[np.isin(track.time, run.errors.time)] = run.errors.horizontal
        kept = series.thinned(values, _TRACK)
        marker: Json = {"size": 4, "color": _COLOURS[i % len(_COLOURS)]}
        if not i and np.isfinite(values).any():
            marker |= {"color": _numbers(values[kept]), "colorscale": "Viridis", "cmin": 0}
            marker |= {"cmax": np.nanpercentile(values, 99), "colorbar": {"title": {"text": title}}}
        points = {"x": _numbers(places[kept, 0]), "y": _numbers(places[kept, 1]), "marker": marker}
        texts = [f"{each:.2f} s" for each in time[kept]]
        data.append(points | {"text": texts, "mode": "markers", "name": _text(run.name)})
    near, note = series.near_anchors(first.track)
    if near:
        x, y, _ = zip(*near.values(), strict=True)
        look: Json = {
            "marker": {"symbol": "triangle-up", "size": 11, "color": "black"},
            "name": "anchors",
        }
        labels: Json = {
            "text": list(map(_text, near)),
            "textposition": "top center",
            "mode": "markers+text",
        }
        data.append({"x": x, "y": y} | look | labels)
    layout = {
        "height": 560,
        "margin": {"t": 30},
        "legend": {"orientation": "h", "y": 1.08},
        "xaxis": {"title": {"text": f"x (m); {note}" if note else "x (m)"}, "zeroline": False},
        "yaxis": {"title": {"text": "y (m)"}, "scaleanchor": "x", "zeroline": False},
    }
    return {"data": data, "layout": layout}


class _Timeline:
    """Panels above each other, on one time axis."""

    def __init__(self, start: float) -> None:
        self.data: list[Json] = []
        self._start = start
        self._panels: list[tuple[str, int, Json]] = []

    def panel(self, title: str, rows: int = 0, **axis: object) -> None:
        height = _ROW_HEIGHT * (rows + 1) if rows else _PANEL_HEIGHT
        self._panels.append((title, height, axis))

    def add(self, time: Array, values: list[Any], name: str, colour: str, **look: object) -> None:
        axis = f"y{len(self._panels) if len(self._panels) > 1 else ''}"
        points = {
            "x": _numbers(time - self._start),
            "y": values,
            "yaxis": axis,
            "name": _text(name),
        }
        style = {
            "mode": "lines",
            "line": {"color": colour, "width": 1},
            "marker": {"color": colour},
        }
        self.data.append(points | style | {"showlegend": False} | look)

    def line(
        self, time: Array, values: Array, name: str, colour: str, most: int = _LINE, **look: object
    ) -> None:
        kept = series.thinned(values, most)
        self.add(time[kept], _numbers(values[kept]), name, colour, **look)

    def band(self, time: Array, sigmas: Array) -> None:
        for sign in (3, -3):
            self.line(time, sign * sigmas, "3 sigma", "#ddd", _LINE // 4, fill="tozeroy")

    def figure(self) -> Json:
        total = sum(height + _GAP for _, height, _ in self._panels)
        axes, titles, top = {}, [], total
        for i, (title, height, axis) in enumerate(self._panels):
            top -= _GAP + height
            place = {"domain": [top / total, (top + height) / total], "automargin": True}
            axes[f"yaxis{i + 1 if i else ''}"] = place | {"zeroline": False} | axis
            at = {"x": 0, "y": (top + height) / total, "xref": "paper", "yref": "paper"}
            titles.append(
                at | {"text": title, "showarrow": False, "xanchor": "left", "yanchor": "bottom"}
            )
        time = {"title": {"text": "time (s)"}, "anchor": "free", "position": 0, "showspikes": True}
        time |= {"spikemode": "across", "spikethickness": 1, "mirror": "all"}
        layout = {"height": total + 90, "margin": {"t": 20, "b": 70}, "annotations": titles}
        return {"data": self.data, "layout": layout | axes | {"xaxis": time}}


def time_chart(runs: Sequence[Run]) -> Json:
    track = runs[0].track
    timeline, axes = _Timeline(series.start_of(track)), 2 + series.has_height(track)
    if len(track.time):
        _motion(timeline, runs[0], axes)
        _errors(timeline, runs, axes)
    if np.isfinite(track.columns("clock_offset")).any():
        offset, slope = series.clock_less_trend(track)
        timeline.panel(f"clock offset less its trend of {slope:.5g} m/s (m)")
        timeline.line(track.time, offset, "offset", _COLOURS[0])
    _anchors(timeline, track)
    _refusals(timeline, runs)
    return timeline.figure()


def _motion(timeline: _Timeline, run: Run, axes: int) -> None:
    key = ", ".join(f'<span style="color:{_COLOURS[i]}">{"xyz"[i]}</span>' for i in range(axes))
    key += "; truth in grey" * (run.truth is not None)
    tracks = [each for each in (run.truth, run.track) if each is not None]
    for title, values in (
        (f"position (m): {key}", lambda each: each.position[:, :axes]),
        (f"velocity (m/s): {key}", lambda each: each.velocity[:, :axes]),
        ("heading (degrees)", lambda each: np.degrees(each.yaw)[:, None]),
    ):
        if np.isfinite(values(run.track)).any():
            timeline.panel(title)
            for track in tracks:
                for i, column in enumerate(values(track).T):
                    own = track is run.track
                    name, colour = ("fix", _COLOURS[i]) if own else ("truth", "#aaa")
                    timeline.line(track.time, column, name, colour)


def _errors(timeline: _Timeline, runs: Sequence[Run], axes: int) -> None:
    first = runs[0].errors
    if first is None or not len(first.time):
        return
    names = (
        f'<span style="color:{c}">{_text(r.name)}</span>'
        for r, c in zip(runs, _COLOURS, strict=False)
    )
    key = ": " + ", ".join(names) if len(runs) > 1 else ""
    for i in range(axes):
        sigmas, errors = np.sqrt(first.covariance[:, i, i]), first.position[:, i]
        if np.isfinite(errors).any():
            extent = 1.1 * max(np.nanmax(abs(errors)), 3 * np.percentile(np.nan_to_num(sigmas), 90))
            timeline.panel(
                f"{'xyz'[i]} error in its 3 sigma band (m){key}", range=[-extent, extent]
            )
            timeline.band(first.time, sigmas)
            for j, run in enumerate(runs):
                if run.errors is not None:
                    colour = _COLOURS[j % len(_COLOURS)]
                    timeline.line(run.errors.time, run.errors.position[:, i], run.name, colour)


def _anchors(timeline: _Timeline, track: Track) -> None:
    names = sorted(track.residuals, key=natural_order)
    if not names:
        return
    found = {name: series.residuals_of(track, name) for name in names}
    extent = 2 * np.percentile(abs(np.concatenate([each[1] for each in found.values()])), 97) + 1e-3
    timeline.panel("TOA residuals by anchor (m); the legend picks anchors", range=[-extent, extent])
    most = min(max(_RESIDUALS // len(names), 50), _LINE)
    for i, (name, (time, residual, _)) in enumerate(found.items()):
        timeline.line(time, residual, name, _COLOURS[i % len(_COLOURS)], most, showlegend=True)
    spells = {name: series.spells(time, flags) for name, (time, _, flags) in found.items()}
    spells = {name: each for name, each in spells.items() if each}
    if spells:
        timeline.panel("blocked spells", len(spells), type="category", dtick=1)
        for name, each in spells.items():
            time = np.array([(first, last, np.nan) for first, last in each]).ravel()
            thick = {"color": _COLOURS[3], "width": 8}
            timeline.add(time, [_text(name)] * len(time), name, _COLOURS[3], line=thick)


def _refusals(timeline: _Timeline, runs: Sequence[Run]) -> None:
    times: dict[str, list[float]] = {}
    for run in runs:
        for time, reason in run.track.refusals:
            times.setdefault(f"{run.name}: " * (len(runs) > 1) + reason, []).append(time)
    if times:
        timeline.panel("rounds with no fix, and why", len(times), type="category", dtick=1)
        for reason, each in times.items():
            shown = np.array(each[:: max(len(each) // 1000, 1)])
            label = _text(reason.partition(":")[0][:28] if len(runs) == 1 else reason[:40])
            look = {"mode": "markers", "hoverlabel": {"namelength": -1}}
            timeline.add(shown, [label] * len(shown), reason, _COLOURS[3], **look)
