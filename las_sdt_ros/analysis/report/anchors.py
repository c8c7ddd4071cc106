"""What a run shows of each anchor, to tell which one is bad."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np

from ...pipeline.outputs import remarks
from ..attendance import NEVER_HEARD, OUT_OF_REACH, SILENT, UNKNOWN
from ..comparison import Run
from . import series

# In the table's order. The empty one is that of an anchor that is well.
_CONDITIONS = {
    UNKNOWN: "unknown, as it is not in the anchor file",
    SILENT: "silent for a time while in reach",
    NEVER_HEARD: "never heard",
    "": "",
    OUT_OF_REACH: "not heard, but may be out of reach",
}
_COLUMNS = {
    "heard": ("heard", "{:.0%}"),
    "blocked": ("blocked", "{:.0%}"),
    "residual_mean": ("residual mean", "{:+.3f} m"),
    "residual_spread": ("residual spread", "{:.3f} m"),
    "delay": ("learnt delay", "{:+.3f} m"),
}
# Rows of the table for each condition that leaves no figures to show.
_ROWS = 12


def figures(run: Run) -> dict[str, dict[str, Any]]:
    """By anchor. `heard` is a share of the fixes, and `blocked` of the TOAs that were heard.

    An id that was in no fix has its share of the rounds. Times count from the first round.
    """
    track, found = run.track, dict[str, dict[str, Any]]()
    start, fixes = series.start_of(track), max(len(track.time), 1)
    for name, (condition, silence) in run.attendance.items():
        rounds = track.unknown[name] or len(track.heard.get(name, ()))
        found[name] = own = {"condition": condition or "ok", "heard": rounds / track.rounds}
        if name in track.residuals:
            _, residuals, excluded = series.residuals_of(track, name)
            own |= {
                "heard": len(residuals) / fixes,
                "blocked": float(excluded.mean()),
                "residual_mean": float(residuals.mean()),
                "residual_spread": float(np.std(residuals)),
            }
        if name in track.delays:
            own["delay"] = track.delays[name]
        if silence:
            own |= {"silent_from": silence[0] - start, "silent_until": silence[1] - start}
    return found


def _ranked(run: Run) -> list[tuple[str, str]]:
    """Ids and their conditions."""
    pairs = ((name, each.condition) for name, each in run.attendance.items())
    return sorted(pairs, key=lambda pair: list(_CONDITIONS).index(pair[1]))


def notes(run: Run) -> list[str]:
    return remarks.anchors({name: _CONDITIONS[each] for name, each in _ranked(run) if each})


def table(run: Run) -> Iterator[list[str]]:
    """In words, under a header. Those in trouble come first."""
    yield ["anchor", "condition", *(label for label, _ in _COLUMNS.values())]
    found = figures(run)
    for condition, pairs in groupby(_ranked(run), lambda pair: pair[1]):
        names = [name for name, _ in pairs]
        shown = [x for i, x in enumerate(names) if i < _ROWS or x in run.track.residuals]
        for name in shown:
            values = found[name]
            words = values["condition"]
            if condition == SILENT:
                words += " from {silent_from:.1f} s to {silent_until:.1f} s".format(**values)
            cells = (
                form.format(values[key]) if key in values else ""
                for key, (_, form) in _COLUMNS.items()
            )
            yield [name, words, *(cell.replace("%", " %") for cell in cells)]
        if len(shown) < len(names):
            yield [f"and {len(names) - len(shown)} more", condition or "ok", *[""] * len(_COLUMNS)]
