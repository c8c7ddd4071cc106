"""The one place where a round's values are checked, unwrapped and put in order."""

import math
from collections import Counter
from itertools import pairwise
from operator import attrgetter
from statistics import median_low

import numpy as np

from ...core.linalg import Array
from ...core.table import (
    COLUMNS,
    DOPPLER,
    DOPPLER_SIGMA,
    DT,
    LARGEST,
    TOA,
    TOA_SIGMA,
    VX,
    X,
    usual_sigma,
)
from ...core.verdict import OVERSIZED, REASONS
from ..anchors import Anchors
from ..events import MAX_ID_LENGTH, MAX_RECEPTIONS, Broadcast, Reception, Vector
from ..settings import Settings
from ..timeline.clocks import ANY_SPAN, Moment, elapsed, stray_limit, unwrap
from .checked import CheckedRound

_SMALLEST_VARIANCE = 1e-20
_ORDER = attrgetter("time", "id")
# What ranging kits send for "no answer": 0, -1, or all bits of 16 or 32 set, in m, cm or mm.
_CODES = np.array([(0, -1, 2**16 - 1, 2**32 - 1)]) / [[1], [100], [1000]]
NO_ANSWER = {*_CODES[:, [0, 2, 3]].flat, *_CODES.astype(np.float32)[:, 2:].ravel().tolist(), -1.0}


class _Heard:
    """A checked reception. A missing value is NaN."""

    def __init__(self, name: str, time: float, source: Reception, place: Vector) -> None:
        self.id, self.source, self.place = name, source, place
        self.time = time  # on the radio's clock without its wraps, or by the slots
        self.toa = self.toa_sigma = self.doppler = self.doppler_sigma = math.nan


class Screen:
    """Drops what is corrupt, unknown, repeated or stale, and counts it in `dropped`."""

    def __init__(self, anchors: Anchors, dropped: Counter[str]) -> None:
        self._anchors, self._dropped = anchors, dropped
        self._previous: tuple[Moment, float] | None = None  # its start and span
        self._offset, self._settings = 0.0, Settings()
        self._problems: dict[str, list[str]] = {}
        self._ignored: list[str] = []

    def __call__(
        self, broadcast: Broadcast, settings: Settings, uses_doppler: bool
    ) -> CheckedRound:
        self._problems, self._ignored, self._settings = {}, [], settings
        is_oversized = broadcast.is_oversized or len(broadcast.receptions) > MAX_RECEPTIONS
        if is_oversized:
            self._dropped[REASONS[OVERSIZED]] += 1
        for anchor_id in broadcast.late_ids:
            self._drop("stale or repeated packet", anchor_id, True)
        rows = [] if is_oversized else [self._check(each) for each in broadcast.receptions]
        heard = self._in_order([row for row in rows if row is not None], broadcast.stamp)
        if settings.clock_wrap_period:
            self._unwrap(heard, settings.clock_wrap_period * settings.propagation_speed)
        stamp = broadcast.stamp
        if broadcast.stamps and heard and self._ignored:
            stamp = broadcast.stamps[rows.index(heard[0])]
        if not _has_values(heard, uses_doppler):
            self._ignored, heard = self._ignored + [row.id for row in heard], []

        plane = settings.antenna_height if settings.dimensions == 2 else 0.0
        ids, table = [row.id for row in heard], _table(heard, plane)
        span = heard[len(heard) - 1].time - heard[0].time if heard else 0.0
        checked = CheckedRound(ids, table, settings.dimensions, usual_sigma(table), span)
        checked.stamp, checked.frame, checked.plane = stamp, broadcast.frame, plane
        checked.ids, checked.ignored_ids, checked.is_oversized = ids, self._ignored, is_oversized
        checked.notes = [f"{problem}: {listed(names)}" for problem, names in self._problems.items()]
        if heard:
            checked.radio_time = heard[0].source.radio_time
            self._previous = checked.moment, span
        return checked

    def _drop(self, problem: str, anchor_id: str, whole: bool) -> None:
        anchor_id = anchor_id[:MAX_ID_LENGTH]
        self._dropped[problem] += 1
        self._problems.setdefault(problem, []).append(anchor_id)
        if whole:
            self._ignored.append(anchor_id)

    def _check(self, reception: Reception) -> _Heard | None:
        name, time, toa, toa_variance, doppler, doppler_variance, place, velocity = reception
        settings, slot = self._settings, self._anchors.slot(name)
        interval = settings.slot_interval
        if settings.clock_model == "zero" and toa in NO_ANSWER:
            self._drop("no answer", name, True)
            return None
        if slot is not None:
            name, own, bias = self._anchors[slot]
            toa, place = toa - bias, own if place is None else place
            time = slot * interval if interval else time
        if place is None or len(name) > MAX_ID_LENGTH or (slot is None and interval):
            self._drop(
                "unknown anchor" if self._anchors else "no anchors are configured", name, True
            )
        elif not _size(place) + _size(velocity) < LARGEST:
            self._drop("corrupt anchor state", name, True)
        elif not abs(time) < LARGEST:
            self._drop("corrupt or absent radio_time", name, True)
        else:
            row = _Heard(name, time, reception, place)
            row.toa, row.toa_sigma = toa, _sigma(toa, toa_variance, settings.toa_sigma)
            row.doppler = doppler
            row.doppler_sigma = _sigma(doppler, doppler_variance, settings.doppler_sigma)
            if not row.toa_sigma:
                row.toa, row.toa_sigma = math.nan, settings.toa_sigma
                self._drop("corrupt or absent TOA", name, False)
            if not row.doppler_sigma:
                row.doppler, row.doppler_sigma = math.nan, settings.doppler_sigma
                # A radio with no Doppler is ordinary.
                if doppler == doppler:
                    self._drop("corrupt or absent Doppler", name, False)
            return row
        return None

    def _in_order(self, rows: list[_Heard], stamp: int) -> list[_Heard]:
        """Sorted by time, with one row for each anchor and none from another round."""
        if not rows:
            return rows
        by_slots = self._settings.slot_interval
        period = 0.0 if by_slots else self._settings.clock_wrap_period
        if period:
            middle = median_low([row.time for row in rows])
            for row in rows:
                row.time = unwrap(row.time, middle, period)
        if not _is_rising(rows):
            rows.sort(key=_ORDER)
        middle, previous_end, pause = rows[len(rows) // 2].time, -math.inf, 0.0
        if self._previous is not None and not by_slots:
            start, span = self._previous
            since = elapsed(start, Moment(stamp, middle), period)
            previous_end = middle - since + span + 1e-9 if since > span + 1e-9 else -math.inf
            pause = since - span

        stale = _left_over(rows, previous_end) if rows[0].time <= previous_end else []
        if rows[len(rows) - 1].time - rows[0].time > ANY_SPAN:
            limit = stray_limit([row.time - middle for row in rows], pause)
            stale += [row for row in rows if abs(row.time - middle) > limit]
        kept: dict[str, _Heard] = {}
        for row in rows:
            if stale and row in stale:
                self._drop("from another round", row.id, True)
            elif kept.setdefault(row.id, row) is not row:
                self._drop("repeated anchor", row.id, True)
        return list(kept.values())

    def _unwrap(self, rows: list[_Heard], period: float) -> None:
        """Keep a round's TOAs together, and the clock offset continuous from round to round."""
        present = [row for row in rows if row.toa == row.toa]
        if present:
            self._offset = unwrap(median_low([row.toa for row in present]), self._offset, period)
        for row in present:
            row.toa = unwrap(row.toa, self._offset, period)


def _is_rising(rows: list[_Heard]) -> bool:
    time = -LARGEST
    for row in rows:
        if not row.time > time:
            return False
        time = row.time
    return True


def _size(vector: Vector) -> float:
    x, y, z = vector
    return abs(x) + abs(y) + abs(z)


def _sigma(value: float, variance: float, usual: float) -> float:
    """0 if the value or its variance is corrupt."""
    sound = abs(value) < LARGEST and (variance == 0 or _SMALLEST_VARIANCE < variance < LARGEST)
    return (math.sqrt(variance) or usual) if sound else 0.0


def _left_over(rows: list[_Heard], previous_end: float) -> list[_Heard]:
    """Of the rows from before the last round ended, those that belong to it."""
    old = [row for row in rows if row.time <= previous_end]
    new = rows[len(old) :]
    gaps = [later.time - row.time for row, later in pairwise(new)]
    apart = bool(gaps) and new[0].time - old[len(old) - 1].time > 1.5 * max(gaps)
    return [row for row in old if apart or row.id in [each.id for each in new]]


def _has_values(rows: list[_Heard], uses_doppler: bool) -> bool:
    for row in rows:  # noqa: SIM110
        if row.toa == row.toa or (uses_doppler and row.doppler == row.doppler):
            return True
    return False


def _table(rows: list[_Heard], plane: float) -> Array:
    """As the core takes it, with the anchors' heights above a plane."""
    table = np.empty((len(rows), COLUMNS))
    cells = table
    for i in range(len(rows)):
        row, first = rows[i], rows[0]
        cells[i, X], cells[i, X + 1], cells[i, X + 2] = row.place
        cells[i, VX], cells[i, VX + 1], cells[i, VX + 2] = row.source.anchor_velocity
        cells[i, X + 2] -= plane
        cells[i, DT] = row.time - first.time
        cells[i, TOA], cells[i, TOA_SIGMA] = row.toa, row.toa_sigma
        cells[i, DOPPLER], cells[i, DOPPLER_SIGMA] = row.doppler, row.doppler_sigma
    return table


def listed(ids: list[str]) -> str:
    """Ids for one line of text."""
    shown = [each if each.isprintable() and each else repr(each) for each in ids[:12]]
    return ", ".join(shown) + (f" and {len(ids) - 12} more" if len(ids) > 12 else "")
