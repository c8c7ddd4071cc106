"""index.html, which needs no network, and summary.json."""

import json
import logging
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from html import escape
from pathlib import Path

import numpy as np

from ..comparison import Run, side_by_side
from . import anchors, charts, maps, pictures, series
from .figures import Json, figure

NAMES = ("index.html", "summary.json")
# The buttons are listed, because newer versions of plotly.js add one that uploads the chart.
_BUTTONS = [["toImage", "zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d"]]
_OPTIONS = {"responsive": True, "displaylogo": False, "modeBarButtons": _BUTTONS}
_HEAD = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src 'self' file: data: blob:; style-src 'unsafe-inline';
 script-src 'unsafe-inline' 'unsafe-eval'">
<style>
body { font: 15px/1.4 sans-serif; max-width: 1150px; margin: 2em auto; padding: 0 1em; color: #222 }
table { border-collapse: collapse }
td, th { padding: 2px 2em 2px 0; text-align: left; border-bottom: 1px solid #eee }
img { max-width: 100% }
.map { display: grid; grid-template-columns: repeat(auto-fit, minmax(500px, 1fr)) }
</style>
"""
_HINT = """<p>Drag to zoom, and double-click to zoom out.
A long run is thinned, with the extremes of every stretch kept.</p>"""
_MISSING = (
    """<p>A missing fix is drawn where the truth was, or else between the fixes around it.</p>"""
)
_DRAW = """
for (const [id, figure] of Object.entries(figures))
  Plotly.newPlot(id, figure.data, figure.layout, options);
const panels = [...document.querySelectorAll("[id^=time]")];
for (const panel of panels)
  panel.on("plotly_relayout", () => {
    const range = panel.layout.xaxis.range.slice();
    for (const other of panels)
      if (String(other.layout.xaxis.range) != String(range))
        Plotly.update(other, {}, {"xaxis.range": range.slice()});
  });
"""


def write(runs: Sequence[Run], folder: Path) -> None:
    summary = [
        {"name": run.name, **run.figures, "no_fix": _refusals(run), "notes": run.notes}
        | {"anchors": anchors.figures(run)}
        for run in runs
    ]
    texts = _page(runs, folder), json.dumps({"runs": summary}, indent=2) + "\n"
    for name, text in zip(NAMES, texts, strict=True):
        (folder / name).write_text(text, "utf-8", "replace")


def _refusals(run: Run) -> dict[str, int]:
    return dict(Counter(reason for _, reason in run.track.refusals).most_common())


def _page(runs: Sequence[Run], folder: Path) -> str:
    title = escape(", ".join(run.name for run in runs))
    columns = [run.words for run in runs]
    for column, run in zip(columns, runs, strict=True):
        column |= {f"no fix: {reason}": str(count) for reason, count in _refusals(run).items()}
    notes = (f"{run.name}: " * (len(runs) > 1) + note for run in runs for note in run.notes)
    parts = [_HEAD, f"<title>{title}</title><h1>{title}</h1>"]
    parts += [_table(side_by_side([run.name for run in runs], columns))]
    parts += (f"<p>Note: {escape(note)}.</p>" for note in notes)
    for run in runs:
        if run.attendance:
            whose = f": {escape(run.name)}" * (len(runs) > 1)
            parts += [f"<h2>Anchors{whose}</h2>", _table(anchors.table(run))]
    return "\n".join(parts + _charts(runs, folder))


def _table(rows: Iterable[Iterable[str]]) -> str:
    lines = ("<tr>" + "".join(f"<td>{escape(cell)}" for cell in row) for row in rows)
    return "\n".join(["<table>", *lines, "</table>"])


def _charts(runs: Sequence[Run], folder: Path) -> list[str]:
    try:
        from plotly.offline import get_plotlyjs
    except ImportError:
        logging.warning("for plots that zoom, install plotly: apt install python3-plotly")
        return [f'<img src="{x}" alt="{x}">' for x in pictures.NAMES if (folder / x).exists()]
    (tracks, sigmas), first = maps.of(runs), runs[0]
    times = np.hstack([series.round_times(run.track) for run in runs])
    span = 0.0, float((times - series.start_of(first.track)).max(initial=1e-3))
    over_time = [*charts.motion(first), *charts.errors(runs), *charts.clock(first.track)]
    if residuals := [*charts.residuals(first.track)]:
        title = "TOA residuals by anchor; the legend picks anchors"
        everything = [chart.series[0] for chart in residuals]
        over_time.append(replace(residuals[0], series=everything, title=title))
    over_time += [*charts.spells(first), *charts.refusals(runs)]
    parts, figures = [], dict[str, Json]()
    for kind, heading, hint, found in (
        ("map", "Track", "", tracks),
        ("map", "Sigma, and missing fixes", _MISSING, sigmas),
        ("chart", "Distribution of the error", "", [*charts.distribution(runs)]),
        ("time", "Over time", _HINT, over_time),
    ):
        own = {
            f"{kind}{i}": figure(chart, span if kind == "time" else None)
            for i, chart in enumerate(found, len(figures))
        }
        figures |= own
        divs = "".join(f'<div id="{name}"></div>' for name in own)
        parts += [f'<h2>{heading}</h2>{hint}<section class="{kind}">{divs}</section>'] * bool(own)
    # No text inside a script may be able to close it.
    data = json.dumps(figures, separators=(",", ":")).replace("<", "\\u003c")
    given = f"const options = {json.dumps(_OPTIONS)}, figures = {data};"
    return [*parts, f"<script>{get_plotlyjs()}</script>", f"<script>{given}{_DRAW}</script>"]
