"""The node's pipeline over a recording."""

import logging
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from ..io.tables.fixes import COLUMNS, TEXTS, fix_rows
from ..io.tables.table import plain_text
from ..pipeline.localizer import Localizer
from ..pipeline.outputs.estimate import Estimate
from ..pipeline.outputs.smoothing import Smoothing
from ..pipeline.settings import InputError
from . import advice
from .frames import Data
from .log import Log, open_log

# Rounds in which no anchor has a place, after which none is going to.
_HOPELESS = 100
# Reading, solving and writing take turns by blocks, which keeps each one's code in the cache.
_BLOCK = 200


class Fixes(list[dict[str, Any]]):
    """A dict for each round, with the columns of a fix CSV. A number that is absent is NaN.

    `notes` and `warnings` are what `las-sdt solve` says at its end.
    """

    notes: list[str]
    warnings: list[str]


def solve_log(
    source: Data, *, params: Any = None, odometry: Data = None, smooth: bool = False, **options: Any
) -> Fixes:
    """`las-sdt solve`. `pandas.DataFrame(result)` is its table of fixes.

    `source` is a path or a DataFrame, or a list of them. `params` is a parameter file, or a dict
    of parameters. The command's other flags are keywords too, as `Options` lists them.
    """
    fixes, row_of = Fixes(), fix_rows()
    with open_log(source, {"params": params, "odometry": odometry, **options}) as log:  # type: ignore[typeddict-item]
        run = Run(log, smooth)
        for estimate in run:
            cells = zip(COLUMNS, row_of(estimate), strict=True)
            fixes.append({name: _value(name, cell) for name, cell in cells})
    fixes.notes, fixes.warnings = run.notes, run.warnings
    for warning in fixes.warnings:
        logging.warning("%s", warning)
    return fixes


def _value(column: str, cell: str) -> Any:
    if column in TEXTS:
        return plain_text(cell)
    return int(cell) if column == "valid" else float(cell or math.nan)


class Run:
    """Gives an estimate for each round. To `smooth`, it keeps them all in a file in `folder`.

    `predict` is given the poses between the rounds, which are never smoothed.
    """

    def __init__(
        self,
        log: Log,
        smooth: bool = False,
        folder: Path | None = None,
        predict: Callable[[Estimate], object] | None = None,
    ) -> None:
        settings, anchors, _, chosen = log.configuration
        settings = replace(settings, mode="tracking") if smooth else settings
        self._localizer = Localizer(settings, anchors, self._take, predict, smooth, chosen)
        self._predicts = predict is not None
        self._log, self._folder, self._smooths, self.tally = log, folder, smooth, advice.Tally()
        self._kept: list[Estimate] = []
        self._smoothing: Smoothing | None = None

    def __iter__(self) -> Iterator[Estimate]:
        localizer, events, kept = (
            self._localizer,
            self._log.events(to_the_end=self._predicts),
            self._kept,
        )
        self._smoothing = Smoothing(self._folder) if self._smooths else None
        while block := list(islice(events, 1 if self._log.live else _BLOCK)):
            for event in block:
                localizer.feed(event)
            while kept:
                yield kept.pop(0)
        localizer.flush()
        if not self.tally.reasons:
            raise InputError(f"{self._log.name}: {advice.why_no_rounds(localizer)}")
        self._require_anchors()
        yield from kept if self._smoothing is None else self._smoothing

    def _take(self, estimate: Estimate) -> None:
        self.tally.add(estimate)
        (self._kept.append if self._smoothing is None else self._smoothing.add)(estimate)
        if self.tally.reasons.total() == _HOPELESS:
            self._require_anchors()

    def _require_anchors(self) -> None:
        if not self._localizer.health.anchors:
            raise InputError(
                f"{self._log.name}: no anchors: it gives no positions, so set anchors_file "
                "(las-sdt survey can write one)"
            )

    @property
    def notes(self) -> list[str]:
        return [*advice.notes(self.tally, self._localizer)]

    @property
    def warnings(self) -> list[str]:
        return [*advice.warnings(self.tally, self._localizer, self._log)]
