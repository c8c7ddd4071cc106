"""Charts as figures for plotly.js."""

import html
from typing import Any

import numpy as np

from ...core.linalg import Array
from .chart import Chart, Series, Style
from .series import thinned

Json = dict[str, Any]

# Points in one series, and in a whole chart. More make zooming slow.
_SERIES, _CHART = 4000, 40_000
_ROW_HEIGHT = 16
# The same for all panels over time, so that their times line up.
_MARGIN = {"t": 28, "b": 42, "l": 170, "r": 130, "autoexpand": False}
# Of each style: the mode, the marker and the line's width.
_LOOKS: dict[Style, tuple[str, Json, float]] = {
    "line": ("lines", {}, 1),
    "samples": ("lines", {}, 1),
    "area": ("lines", {}, 0),
    "bars": ("lines", {}, 8),
    "dots": ("markers", {"size": 4}, 0),
    "rings": ("markers", {"size": 8}, 0),
    "crosses": ("markers", {"size": 5, "symbol": "x"}, 0),
    "triangles": ("markers+text", {"size": 11, "symbol": "triangle-up"}, 0),
}


def figure(chart: Chart, span: tuple[float, float] | None = None) -> Json:
    """With a `span` of time, it is one of several panels above each other."""
    most, named, data = min(max(_CHART // max(len(chart.series), 1), 50), _SERIES), {""}, []
    for each in chart.series:
        data.append(_trace(each, chart, most) | {"showlegend": each.name not in named})
        named.add(each.name)
    x: Json = {"title": {"text": chart.x_label, "standoff": 2}, "zeroline": False}
    y: Json = {"title": {"text": chart.y_label}, "zeroline": False}
    title = {"text": _text(chart.title), "font": {"size": 13}, "x": 0, "xref": "paper"}
    layout: Json = {"title": title, "xaxis": x, "yaxis": y, "showlegend": not chart.rows}
    if chart.extent:
        y["range"] = -chart.extent, chart.extent
    if chart.rows:
        names = [_text(x if len(x) < 23 else f"{x[:21]}…") for x in chart.rows]
        y |= {"tickvals": [*range(len(names))], "ticktext": names, "range": [len(names), -1]}
    if span:
        x["range"] = span
        height = _ROW_HEIGHT * (len(chart.rows) + 1) if chart.rows else 150
        layout |= {"height": height + _MARGIN["t"] + _MARGIN["b"], "margin": _MARGIN}
    elif chart.is_map:
        y["scaleanchor"] = "x"
        legend = {"orientation": "h", "y": -0.12, "yanchor": "top"}
        layout |= {"height": 500, "margin": {"t": 30, "l": 60}, "legend": legend}
    else:
        legend = {"x": 1, "xanchor": "right", "y": 0.05}
        layout |= {"height": 320, "margin": {"t": 10, "b": 50}, "legend": legend}
    return {"data": data, "layout": layout}


def _trace(series: Series, chart: Chart, most: int) -> Json:
    mode, marker, width = _LOOKS[series.style]
    kept = np.arange(len(series.x))
    if series.style not in ("bars", "triangles"):
        # A marker costs the browser far more than a point of a line.
        most = most // 4 if series.style == "crosses" else most
        kept = thinned(series.y if series.shades is None else series.shades, most)
    trace: Json = {"x": _numbers(series.x[kept]), "y": _numbers(series.y[kept]), "mode": mode}
    trace |= {"name": _text(series.name), "legendgroup": _text(series.name)}
    trace |= {"line": {"color": series.colour, "width": width}, "hoverlabel": {"namelength": -1}}
    trace["marker"] = marker | {"color": series.colour}
    if series.style == "area":
        trace |= {"fill": "toself", "fillcolor": series.colour, "opacity": 0.3, "hoverinfo": "skip"}
    if series.labels:
        trace |= {"text": [*map(_text, series.labels)], "textposition": "top center"}
    if series.times is not None:
        trace["text"] = [f"{each:.2f} s" for each in series.times[kept]]
    if series.shades is not None:
        low, high = series.shade_range
        trace["marker"] |= {"color": _numbers(series.shades[kept]), "colorscale": "Viridis"}
        bar = {"title": {"text": chart.shade_label, "side": "right"}, "thickness": 15}
        trace["marker"] |= {"cmin": low, "cmax": high, "colorbar": bar}
    return trace


def _text(text: str) -> str:
    """plotly.js reads tags in labels."""
    return html.escape(text, quote=False)


def _numbers(values: Array) -> list[float | None]:
    return [each if np.isfinite(each) else None for each in np.round(values, 4).tolist()]
