"""The one place where a round's values are checked, unwrapped and put in order."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import median_low
from typing import NamedTuple

import numpy as np

from ...core.linalg import Array
from ...core.table import COLUMNS, LARGEST
from ..anchors import Anchors
from ..events import MAX_ID_LENGTH, Broadcast, Reception, Vector
from ..settings import Settings
from ..timeline.clocks import ANY_SPAN, Moment, elapsed, stray_limit, unwrap

_SMALLEST_VARIANCE = 1e-20
# What ranging kits send for "no answer": 0, -1, or all bits of 16 or 32 set, in m, cm or mm.
_CODES = np.array([(0, -1, 2**16 - 1, 2**32 - 1)]) / [[1], [100], [1000]]
_NO_ANSWER = {*_CODES[:, [0, 2, 3]].flat, *_CODES.astype(np.float32)[:, 2:].ravel().tolist(), -1.0}


class Row(NamedTuple):
    """A checked reception. A missing value is NaN."""

    time: float  # on the radio's clock without its wraps, or by the slots
    id: str
    toa: float
    toa_sigma: float
    doppler: float
    doppler_sigma: float
    position: Vector
    velocity: Vector
    radio_time: float


@dataclass(eq=False, slots=True)
class CheckedRound:
    """A round fit for the solver, in order of reception."""

    moment: Moment
    frame: str
    rows: list[Row]
    ids: list[str]
    ignored_ids: list[str]
    notes: list[str]

    @property
    def span(self) -> float:
        return self.rows[-1].time - self.rows[0].time if self.rows else 0.0

    @property
    def times(self) -> list[float]:
        """Seconds from the first reception to each."""
        return [row.time - self.rows[0].time for row in self.rows]

    def or_empty(self, with_doppler: bool) -> "CheckedRound":
        """With no rows, unless one of them holds a value that will be used."""
        for row in self.rows:
            if not math.isnan(row.toa) or (with_doppler and not math.isnan(row.doppler)):
                return self
        return replace(self, rows=[], ids=[], ignored_ids=self.ignored_ids + self.ids)

    def table(self, height: float, with_doppler: bool) -> Array:
        """As the core takes it, with the anchors' heights above `height`."""
        start = self.rows[0].time if self.rows else 0.0
        cells: list[float] = []
        for time, _, toa, toa_sigma, doppler, doppler_sigma, (x, y, z), velocity, _ in self.rows:
            cells += (x, y, z - height, *velocity, time - start)
            cells += (toa, toa_sigma, doppler, doppler_sigma * with_doppler)
        return np.array(cells, dtype=float).reshape(-1, COLUMNS)


class Screen:
    """Drops what is corrupt, unknown, repeated or stale, and counts it in `dropped`."""

    def __init__(self, anchors: Anchors, dropped: Counter[str]) -> None:
        self._anchors, self._dropped = anchors, dropped
        self._previous: tuple[Moment, float] | None = None  # its start and span
        self._offset = 0.0
        self._problems: dict[str, list[str]] = {}
        self._ignored: list[str] = []

    def __call__(self, broadcast: Broadcast, settings: Settings) -> CheckedRound:
        self._problems, self._ignored = {}, []
        for anchor_id in broadcast.late_ids:
            self._drop("stale or repeated packet", anchor_id)
        rows = [row for each in broadcast.receptions if (row := self._check(each, settings))]
        rows = self._in_order(rows, broadcast.stamp, settings)
        if settings.clock_wrap_period:
            rows = self._unwrapped(rows, settings.clock_wrap_period * settings.propagation_speed)
        moment = Moment(broadcast.stamp, rows[0].radio_time if rows else math.nan)
        if broadcast.stamps and rows and self._ignored:
            moment = moment._replace(stamp=self._stamp_of(rows[0], broadcast))
        notes = [f"{problem}: {listed(ids)}" for problem, ids in self._problems.items()]
        checked = CheckedRound(
            moment, broadcast.frame, rows, [row.id for row in rows], self._ignored, notes
        )
        if rows:
            self._previous = moment, checked.span
        return checked

    def _stamp_of(self, row: Row, broadcast: Broadcast) -> int:
        for reception, stamp in zip(broadcast.receptions, broadcast.stamps, strict=True):
            same = self._anchors.spelling(reception.anchor_id) == row.id
            if same and reception.radio_time is row.radio_time:
                return stamp
        return broadcast.stamp

    def _drop(self, problem: str, anchor_id: str, whole: bool = True) -> None:
        anchor_id = anchor_id[:MAX_ID_LENGTH]
        self._dropped[problem] += 1
        self._problems.setdefault(problem, []).append(anchor_id)
        if whole:
            self._ignored.append(anchor_id)

    def _check(self, reception: Reception, settings: Settings) -> Row | None:
        name, radio_time, toa, toa_variance, doppler, doppler_variance, place, velocity = reception
        slot = self._anchors.slot(name)
        if settings.clock_model == "zero" and toa in _NO_ANSWER:
            self._drop("no answer", name)
            return None
        if slot is not None:
            anchor = self._anchors[slot]
            name, toa = anchor.id, toa - anchor.toa_bias
            place = anchor.position if place is None else place
        time = radio_time
        if settings.slot_interval:
            time = math.nan if slot is None else slot * settings.slot_interval
        if place is None or len(name) > MAX_ID_LENGTH or (slot is None and settings.slot_interval):
            self._drop("unknown anchor" if self._anchors else "no anchors are configured", name)
        elif not sum(map(abs, (*place, *velocity))) < LARGEST:
            self._drop("corrupt anchor state", name)
        elif not abs(time) < LARGEST:
            self._drop("corrupt or absent radio_time", name)
        else:
            toa, toa_sigma = self._value("TOA", name, toa, toa_variance, settings.toa_sigma)
            doppler, doppler_sigma = self._value(
                "Doppler", name, doppler, doppler_variance, settings.doppler_sigma
            )
            return Row(
                time, name, toa, toa_sigma, doppler, doppler_sigma, place, velocity, radio_time
            )
        return None

    def _value(
        self, kind: str, name: str, value: float, variance: float, default: float
    ) -> tuple[float, float]:
        if abs(value) < LARGEST and (variance == 0 or _SMALLEST_VARIANCE < variance < LARGEST):
            return value, math.sqrt(variance) or default
        # A radio with no Doppler is ordinary; a reception with no TOA is worth a word.
        if kind == "TOA" or not math.isnan(value):
            self._drop(f"corrupt or absent {kind}", name, whole=False)
        return math.nan, default

    def _in_order(self, rows: list[Row], stamp: int, settings: Settings) -> list[Row]:
        """Sorted by time, with one row for each anchor and none from another round."""
        period = 0.0 if settings.slot_interval else settings.clock_wrap_period
        if period and rows:
            middle = median_low(row.time for row in rows)
            rows = [row._replace(time=unwrap(row.time, middle, period)) for row in rows]
        rows.sort()
        if not rows:
            return rows
        middle, previous_end, pause = rows[len(rows) // 2].time, -math.inf, 0.0
        if self._previous is not None and not settings.slot_interval:
            start, span = self._previous
            since = elapsed(start, Moment(stamp, middle), period)
            previous_end = middle - since + span + 1e-9 if since > span + 1e-9 else -math.inf
            pause = since - span

        stale = []
        if rows[0].time <= previous_end:
            old = [row for row in rows if row.time <= previous_end]
            new = rows[len(old) :]
            gaps = [later.time - row.time for row, later in pairwise(new)]
            apart = bool(gaps) and new[0].time - old[-1].time > 1.5 * max(gaps)
            stale = [row for row in old if apart or any(row.id == each.id for each in new)]
        if rows[-1].time - rows[0].time > ANY_SPAN:
            limit = stray_limit((row.time - middle for row in rows), pause)
            stale += [row for row in rows if abs(row.time - middle) > limit]

        kept: dict[str, Row] = {}
        for row in rows:
            if stale and any(row is each for each in stale):
                self._drop("from another round", row.id)
            elif kept.setdefault(row.id, row) is not row:
                self._drop("repeated anchor", row.id)
        return list(kept.values())

    def _unwrapped(self, rows: list[Row], period: float) -> list[Row]:
        """Keep a round's TOAs together, and the clock offset continuous from round to round."""
        if present := [row.toa for row in rows if not math.isnan(row.toa)]:
            self._offset = unwrap(median_low(present), self._offset, period)
        return [
            row if math.isnan(row.toa) else row._replace(toa=unwrap(row.toa, self._offset, period))
            for row in rows
        ]


def listed(ids: list[str]) -> str:
    """Ids for one line of text."""
    shown = [each if each.isprintable() and each else repr(each) for each in ids[:12]]
    return ", ".join(shown) + (f" and {len(ids) - 12} more" if len(ids) > 12 else "")
