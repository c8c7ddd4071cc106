"""The measurement CSV: one reception a row."""

import math
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, count, islice
from pathlib import Path
from typing import Any

from ...core.table import LARGEST
from ...pipeline.anchors import MAX_ANCHORS
from ...pipeline.events import MAX_RECEPTIONS, SECOND, TWO_WAY, Broadcast, Packet, Reception, Vector
from ...pipeline.timeline.clocks import stray_limit, unwrap
from ..context import Context, TagFilter
from ..output import csv_writer, seconds_text
from . import columns, ordering
from .header import Header
from .ordering import Labelled
from .source import Source
from .table import Table, plain_text, safe_text

REQUIRED = ("anchor_id", "time", "toa_m")
_PLACE = ("anchor_x", "anchor_y", "anchor_z", "anchor_vx", "anchor_vy", "anchor_vz")
_OPTIONAL = ("doppler_mps", "toa_sigma_m", "doppler_sigma_mps", *_PLACE, "round", "stamp")


class MeasurementFile:
    """Gives rounds if the file numbers them, and packets if not.

    If its columns are `found` already, it is a log of two-way ranges.
    """

    def __init__(
        self, source: Source, context: Context, header: Header, found: columns.Found | None = None
    ) -> None:
        names, speed = (*REQUIRED, *_OPTIONAL, "tag"), context.settings.propagation_speed
        n = 1 if context.rate or found or source.is_timely else len(REQUIRED)
        chosen = [header.labels[each.place] for each in found["time"]] if found else ["time"]
        if found and chosen != ["time"] and "stamp" not in header.labels:
            # The best clock has been chosen, and no other is ROS time.
            found = found | {"stamp": []}
        self._table = Table(source, names[:n], names[n:], True, (), speed, header, found)
        self._wrap_period, self._context = context.settings.clock_wrap_period, context
        self._source, self._implied = source, TWO_WAY if found else ()
        self._time: float | None = None
        self._last_stamp = "", 0  # a round's rows mostly share one
        self._anchors: dict[str, tuple[Any, ...]] = {}
        self._tags = TagFilter(source.path, context)
        self._picks = self._table.has("tag") or context.tag or context.settings.tags
        self._is_timed, self._count, self._label = self._table.has("time"), 0, ""
        self._heard: set[str] = set()

    def _labelled(self, row: list[str]) -> Labelled | None:
        """None for another tag's or sensor's row. One with no time has that of its round."""
        if not (row[2] or row[0]) and self._implied:
            return None
        if self._picks:
            if (frame := self._tags.frame(row[14] and plain_text(row[14]))) is None:
                return None
            row[14] = frame
        if not self._is_timed:
            name = f"{row[0]}@{row[14]}"
            if self._heard and (row[12] != self._label if row[12] else name in self._heard):
                self._count, self._heard = self._count + 1, set()
            self._heard.add(name)
            self._label, row[12], row[13] = row[12], str(self._count), ""
            row[1] = f"{self._context.stamp(self._count, self._source)}e-9"
        return Labelled(self._packet(row), row[12].strip(), self._table.file.line_number)

    def _rows(self) -> Iterator[Labelled]:
        table, source = self._table, self._source
        if not (self._is_timed or self._context.rate):
            source.date_lines(table.header)
        rows = table.parsed(self._labelled) if self._implied else map(self._labelled, table)
        rows = filter(None, rows)
        # Of a live input, only rows that have surely come already.
        size = len(source.lines) // 2 * self._is_timed if source.live else ordering.SAMPLE
        sample, is_alone = list(islice(rows, size)), bool(self._context.anchor or source.is_timely)
        if not ordering.is_disordered(sample, by_anchor=not is_alone):
            return chain(sample, rows)
        wraps = bool(self._wrap_period) and not table.has("stamp")
        ordered = ordering.in_order([*sample, *rows], by_label=wraps)
        if wraps:
            self._time = None
            for i, each in enumerate(ordered):
                stamp = self._unwrapped(each.packet.reception.radio_time)
                ordered[i] = each._replace(packet=each.packet._replace(stamp=stamp))
        return iter(ordered)

    def __iter__(self) -> Iterator[Broadcast | Packet]:
        file, number = self._table.file, None
        packets: list[Packet] = []
        last_end, most = math.inf, MAX_RECEPTIONS * (len(self._context.settings.tags) or 1)
        # A live round does not wait for the next, once it is as large as a round gets.
        whole = len(self._context.anchors) * (len(self._context.settings.tags) or 1)
        ended: deque[str | None] = deque(maxlen=64)
        for packet, label, row in self._rows():
            if packets and label != number:
                if label in ended and packet.stamp <= packets[-1].stamp:
                    raise file.error(
                        f"round {label:.20} began earlier; keep its rows together", row
                    )
                ended.append(number)
                yield from _gathered(packets, last_end)
                packets, last_end, whole = [], packets[-1].stamp, whole or len(packets)
            if not label:
                yield packet
                continue
            number = label
            packets.append(packet)
            if len(packets) > most:
                raise file.error(f"a round may hold at most {MAX_RECEPTIONS} measurements", row)
            if len(packets) == whole and self._source.live:
                yield from _gathered(packets, last_end)
                packets, last_end = [], packets[-1].stamp
        if packets:
            yield from _gathered(packets, last_end)
        self._tags.close()

    def _packet(self, row: list[str]) -> Packet:
        time, toa, doppler = self._table.numbers(row, 1, 4)
        cells, known = row[4:12], self._anchors.get(row[0])
        if known is None or known[0] != cells:
            if len(self._anchors) > MAX_ANCHORS:
                self._anchors.clear()
            known = self._anchors[row[0]] = cells, *self._of_anchor(row)
        _, name, toa_variance, doppler_variance, place, velocity = known
        values = name, time, toa, toa_variance, doppler, doppler_variance, place, velocity
        return Packet(self._stamp(row, time), row[14], Reception(*values), self._implied)

    def _of_anchor(self, row: list[str]) -> tuple[str, float, float, Vector | None, Vector]:
        """Its id, variances, place and velocity, which seldom change from row to row."""
        table = self._table
        toa_sigma, doppler_sigma, x, y, z, vx, vy, vz = table.numbers(row, 4, 12)
        name = plain_text(row[0])
        if not name:
            raise table.file.error("anchor_id is empty")
        place = None
        if row[6].strip() or row[7].strip() or row[8].strip():
            if math.isnan(x + y):
                table.require(row, 6, 7)
            if math.isnan(z) and table.has("anchor_z"):
                table.require(row, 8)
            place = x, y, z if row[8] else 0.0
        # An empty sigma is the configured one. A negative one stays wrong, and is dropped later.
        return (
            name,
            toa_sigma * abs(toa_sigma) if row[4].strip() else 0.0,
            doppler_sigma * abs(doppler_sigma) if row[5].strip() else 0.0,
            place,
            (
                vx if row[9].strip() else 0.0,
                vy if row[10].strip() else 0.0,
                vz if row[11].strip() else 0.0,
            ),
        )

    def _stamp(self, row: list[str], time: float) -> int:
        """ROS time: the file's own, or else the radio's time without its wraps."""
        if row[13].strip():
            if row[13] != self._last_stamp[0]:
                self._last_stamp = row[13], self._table.stamp(row, 13)
            return self._last_stamp[1]
        if not abs(time) < LARGEST:
            self._table.require(row, 1)
        return self._unwrapped(time)

    def _unwrapped(self, time: float) -> int:
        if abs(time) < LARGEST:
            if self._wrap_period and self._time is not None:
                # Time mostly runs forwards, so a step is taken to be up to most of a wrap ahead.
                time = unwrap(time, self._time + 0.4 * self._wrap_period, self._wrap_period)
            self._time = time
        return round((self._time or 0.0) * SECOND)


def _gathered(packets: list[Packet], last_end: float) -> list[Broadcast]:
    """A round for each tag."""
    by_tag: dict[str, list[Packet]] = {}
    for packet in packets:
        by_tag.setdefault(packet.frame, []).append(packet)
    return [_round(own, last_end) for own in by_tag.values()]


def _round(packets: list[Packet], last_end: float) -> Broadcast:
    """A round, stamped at its first reception that is not from another time altogether."""
    own = [packet.stamp for packet in packets]
    stamps = sorted(own)
    stamp, middle = stamps[0], stamps[len(stamps) // 2]
    if middle - stamp > SECOND:
        offsets = ((each - middle) / SECOND for each in stamps)
        limit = stray_limit(offsets, (middle - last_end) / SECOND)
        stamp = next(each for each in stamps if (middle - each) / SECOND <= limit)
    receptions, first = [packet.reception for packet in packets], packets[0]
    return Broadcast(stamp, first.frame, receptions, (), False, own, first.implied)


@contextmanager
def measurement_writer(path: Path, with_tags: bool = False, is_live: bool = False) -> Iterator[Any]:
    """Gives a function that writes a round or a packet."""
    numbers = count()
    header: tuple[str, ...] = ("round", "time", "anchor_id", "toa_m", "toa_sigma_m", "doppler_mps")
    header += ("doppler_sigma_mps", *_PLACE, "stamp", *["tag"] * with_tags)
    with csv_writer(path, header, is_live) as write_row:

        def write(event: Broadcast | Packet) -> None:
            number = next(numbers) if isinstance(event, Broadcast) else ""
            for each in event.receptions if isinstance(event, Broadcast) else [event.reception]:
                place = [""] * 6
                if each.anchor_position is not None:
                    place = [_text(v) for v in (*each.anchor_position, *each.anchor_velocity)]
                row = [number, _text(each.radio_time), safe_text(each.anchor_id)]
                row += _text(each.toa, ""), _sigma(each.toa_variance)
                row += _text(each.doppler, ""), _sigma(each.doppler_variance)
                row += *place, seconds_text(event.stamp), *[safe_text(event.frame)] * with_tags
                write_row(row)

        yield write


def _text(value: float, if_nan: str = "nan") -> str:
    return if_nan if math.isnan(value) else repr(float(value))


def _sigma(variance: float) -> str:
    return _text(math.copysign(math.sqrt(abs(variance)), variance)) if variance else ""
