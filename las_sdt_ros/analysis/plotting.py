"""What all plots share. Nothing here needs a display."""

import logging
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from ..io.output import staged
from ..pipeline.settings import InputError

_FORMATS = (".png", ".pdf", ".svg")


@contextmanager
def figure(path: Path, width: float, height: float) -> Iterator[Any]:
    """A figure that is saved when the block ends."""
    # Importing matplotlib takes longer than most commands that draw nothing.
    from matplotlib.figure import Figure

    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: a plot's name must end in {' or '.join(_FORMATS)}")
    drawing = Figure(figsize=(width, height), layout="constrained")
    yield drawing
    with staged(path) as scratch, warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph .* missing")
        drawing.savefig(scratch, dpi=100)
    if any("Glyph" in str(each.message) for each in caught):
        _say_once("the pictures' font lacks some letters of the ids, which show as boxes")


@cache
def _say_once(words: str) -> None:
    logging.warning(words)


def literal(text: str) -> str:
    """Users' text as a label, which matplotlib must not take for mathematics."""
    return "".join(each if each.isprintable() else "?" for each in text).replace("$", r"\$")


def draw_anchors(axes: Any, anchors: Mapping[str, Sequence[float]], label: str = "anchors") -> None:
    for i, (name, (x, y, *_)) in enumerate(anchors.items()):
        axes.plot(
            x,
            y,
            "k^",
            markeredgecolor="white",
            markersize=9,
            clip_on=False,
            label=None if i else label,
        )
        axes.annotate(literal(name), (x, y), xytext=(5, 5), textcoords="offset points", fontsize=9)
    axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
