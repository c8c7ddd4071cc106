"""A chart, as `pictures` and `figures` both take it. Its texts are plain, and they escape them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...core.linalg import Array

RED, GREY, BLACK = "#d62728", "#888888", "#000000"
# With no red, which marks what is wrong.
_COLOURS = ("#1f77b4", "#ff7f0e", "#2ca02c", "#9467bd", "#8c564b", "#e377c2", "#bcbd22", "#17becf")

# "samples" are values over time: dots in a picture, and on the page a line, which zooms faster.
Style = Literal["line", "samples", "dots", "rings", "crosses", "triangles", "area", "bars"]


def colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


@dataclass(frozen=True)
class Series:
    """A NaN breaks a line. Series of one name share an entry in the legend."""

    name: str
    style: Style
    x: Array
    y: Array
    colour: str = _COLOURS[0]
    labels: Sequence[str] = ()  # beside the points
    shades: Array | None = None  # values that colour the points instead
    times: Array | None = None  # of the points on a map

    @property
    def shade_range(self) -> tuple[float, float]:
        """A few wild values must not take the whole scale."""
        assert self.shades is not None
        return 0.0, float(np.nanpercentile(self.shades, 99)) or 1.0


@dataclass(frozen=True)
class Chart:
    series: Sequence[Series]
    y_label: str
    x_label: str = "time (s)"
    title: str = ""
    extent: float | None = None  # of y, to either side of 0
    is_map: bool = False
    shade_label: str = ""
    rows: Sequence[str] = ()  # the names of y = 0, 1 and so on
