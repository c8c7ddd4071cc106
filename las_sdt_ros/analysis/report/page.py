"""index.html, which needs no network, and summary.json."""

import json
import logging
from collections import Counter
from collections.abc import Sequence
from html import escape
from pathlib import Path

from ...io.output import staged
from .. import scoring
from ..comparison import Run
from . import charts, pictures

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
</style>
"""


def write(runs: Sequence[Run], folder: Path) -> None:
    summary = [
        {"name": run.name, **run.figures, "no_fix": _refusals(run), "notes": run.notes}
        for run in runs
    ]
    texts = _page(runs, folder), json.dumps({"runs": summary}, indent=2) + "\n"
    for name, text in zip(NAMES, texts, strict=True):
        with staged(folder / name) as scratch:
            scratch.write_text(text, "utf-8", "replace")


def _refusals(run: Run) -> dict[str, int]:
    return dict(Counter(reason for _, reason in run.track.refusals).most_common())


def _page(runs: Sequence[Run], folder: Path) -> str:
    title = escape(", ".join(run.name for run in runs))
    columns = [dict(scoring.in_words(run.figures)) for run in runs]
    for column, run in zip(columns, runs, strict=True):
        column |= {f"no fix: {reason}": str(count) for reason, count in _refusals(run).items()}
    rows = [["", *(run.name for run in runs)]] * (len(runs) > 1)
    labels = dict.fromkeys(label for column in columns for label in column)
    rows += [[label, *(column.get(label, "") for column in columns)] for label in labels]
    table = ("<tr>" + "".join(f"<td>{escape(cell)}" for cell in row) for row in rows)
    notes = (f"{run.name}: " * (len(runs) > 1) + note for run in runs for note in run.notes)
    return "\n".join(
        [
            _HEAD,
            f"<title>{title}</title><h1>{title}</h1><table>",
            *table,
            "</table>",
            *(f"<p>Note: {escape(note)}.</p>" for note in notes),
            *_charts(runs, folder),
        ]
    )


def _charts(runs: Sequence[Run], folder: Path) -> list[str]:
    try:
        from plotly.offline import get_plotlyjs
    except ImportError:
        logging.warning("for plots that zoom, install plotly: apt install python3-plotly")
        return [f'<img src="{x}" alt="{x}">' for x in pictures.NAMES if (folder / x).exists()]
    figures = {"track": charts.track_chart(runs), "timeline": charts.time_chart(runs)}
    # No text inside a script may be able to close it.
    data = json.dumps(figures, separators=(",", ":")).replace("<", "\\u003c")
    return [
        '<h2>Track</h2><div id="track"></div>',
        "<h2>Over time</h2><p>Drag to zoom, and double-click to zoom out. "
        "A long run is thinned, with the extremes of every stretch kept.</p>",
        '<div id="timeline"></div>',
        f"<script>{get_plotlyjs()}</script>",
        f"<script>const options = {json.dumps(_OPTIONS)};",
        f"for (const [id, figure] of Object.entries({data}))",
        "  Plotly.newPlot(id, figure.data, figure.layout, options);",
        "</script>",
    ]
