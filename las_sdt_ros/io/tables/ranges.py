"""Tables of two-way ranges: with a row for each range, or with a column for each anchor."""

import logging
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import count, repeat

from ...pipeline.events import SECOND, TWO_WAY, Broadcast, Packet, Reception
from ...pipeline.rounds.screening import listed
from ...pipeline.settings import InputError
from ...pipeline.timeline.logs import COARSE, backwards, spread
from ..context import Context, TagFilter
from . import columns
from .clock import clock_in
from .columns import Column
from .header import STAMP, Header
from .layout import Ranges, ranges_in
from .measurements import MeasurementFile
from .source import Source
from .table import Table, plain_text
from .text import blaming


def read_ranges(source: Source, header: Header, context: Context) -> Iterable[Broadcast | Packet]:
    labels, rows = columns.renamed(header.labels), header.sample(source.lines)
    own = [x for x, given in zip(labels, header.labels, strict=True) if given != STAMP]
    found, none = columns.match(labels, ("tag", "round")), f"none of {listed(own)}"
    with blaming(source.path):
        if not rows:
            raise InputError(f"holds no measurements: no row has its header's {len(labels)} cells")
        first, *others = ranges = ranges_in(labels, rows, context)
        if first.ids is not None and not others:
            found |= {"anchor_id": [Column(first.ids, "")], "toa_m": [first.column]}
        elif first.ids is None and not first.anchor:
            raise InputError(f"{none} holds the anchors' ids; give --rename COLUMN=anchor_id")
        keys = [x.place for name in ("tag", "anchor_id") for x in found.get(name, ())]
        clock = None if context.rate else clock_in(labels, rows, keys, context.is_radio)
        if not (clock or context.rate or source.is_timely):
            raise InputError(f"{none} is a time; give --rate HZ, or --rename COLUMN=time")
        step, found["time"] = (clock.step, [clock.column]) if clock else (0.0, [])
        is_coarse = clock and clock.is_coarse and (step or "round" not in found)
        if is_coarse and abs(step) != 1:
            raise InputError(COARSE)
    events: Iterable[Broadcast | Packet]
    if "toa_m" in found:
        events = MeasurementFile(source, context, header, found)
    else:
        events = _rounds(source, header, context, ranges, found)
        events = backwards(events) if step < 0 else events
    if clock and (unit := clock.column.unit) not in columns.tidy(labels[clock.column.place]):
        logging.warning("%s: its times are read as %s, to judge by their steps", source.path, unit)
    if is_coarse:
        logging.warning("%s: has whole seconds, over which the rounds are spread", source.path)
    return spread(events) if is_coarse else events


def _rounds(
    source: Source, header: Header, context: Context, ranges: list[Ranges], found: columns.Found
) -> Iterator[Broadcast]:
    """A round for each row that has a range."""
    own = {f"range in column {x.column.place + 1}": [x.column] for x in ranges}
    own |= {f"id {x.ids}": [Column(x.ids, "")] for x in ranges if x.ids is not None}
    speed, names = context.settings.propagation_speed, [each.anchor for each in ranges]
    table = Table(source, (), ("time", "tag", *own), True, (), speed, header, found | own)
    tags, counts = TagFilter(source.path, context), defaultdict[str, Iterator[int]](count)
    end, anchors = 2 + len(ranges), context.anchors
    has_ids, is_timed = len(own) > len(ranges), table.has("time")
    if not (is_timed or context.rate):
        source.date_lines(header)
    absent = [each.id for each in anchors if each.id not in names]
    others = [header.labels[x.column.place] for x in ranges if anchors.slot(x.anchor) is None]
    others += [
        x
        for x in table.ignored.values()
        if x not in ("", "-", STAMP) and (absent or x.startswith("range_"))
    ]
    if anchors and others and len(ranges) > 1 and not has_ids and "A0" not in names:
        text = "%s: no column is for the anchors %s, and no anchor for the columns %s; see --rename"
        logging.warning(text, source.path, listed(absent) or "(none)", listed(others))

    def parse(row: list[str]) -> Broadcast | None:
        values, frame = table.numbers(row, 2, end), tags.frame(row[1] and plain_text(row[1]))
        is_whole = not math.isnan(sum(values))
        if frame is None or (not is_whole and all(map(math.isnan, values))):
            return None
        stamp = table.stamp(row, 0) if is_timed else context.stamp(next(counts[frame]), source)
        time, ids = stamp / SECOND, map(plain_text, row[end:]) if has_ids else names
        heard = [*map(Reception, ids, repeat(time), values)]
        heard = heard if is_whole else [each for each in heard if not math.isnan(each.toa)]
        return Broadcast(stamp, frame, heard, (), False, (), TWO_WAY)

    yield from filter(None, table.parsed(parse, is_ragged=has_ids))
    tags.close()
