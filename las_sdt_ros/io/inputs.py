"""Opens whatever file holds measurements. The content tells which kind it is."""

from collections.abc import Iterable

from ..pipeline.events import Event
from .context import Context
from .kits.logs import KitLog, kit_of
from .loco import logs
from .tables import columns, differences, layout, timestamps
from .tables.header import MAX_LABELS, NUMBER, STAMP, Header, candidates, given
from .tables.measurements import MeasurementFile
from .tables.ranges import read_ranges
from .tables.source import Source
from .wav import is_wav, read_recording

_NAMES = "time", "anchor_id", "toa_m", "sender", "ticks", *differences.REQUIRED[1:]


def file_events(source: Source, context: Context) -> Iterable[Event] | None:
    """None if it is of no kind that is known."""
    if is_wav(source):
        return read_recording(source, context)
    if context.pattern:
        found = [Header([*context.pattern.groupindex, STAMP], 0, context.pattern)]
    elif context.columns:
        # A raw log that `watch` kept of such a table has a header, and the times of arrival.
        found = [x for x in candidates(source.lines[:1]) if x.labels == ["time", *context.columns]]
        found = found or [given(context.columns, source.lines)]
    elif form := logs.form_of(source):
        return logs.SnifferLog(source, form)
    else:
        found = [each for each in candidates(source.lines) if len(each.labels) <= MAX_LABELS]
    headers = [each._replace(labels=context.renamed(each.labels)) for each in found]
    for header in headers:
        names = columns.match(header.labels, _NAMES).keys()
        if names >= {"sender", "ticks"}:
            return timestamps.read_timestamps(source, header)
        if names >= {*differences.REQUIRED[1:]}:
            return differences.read_differences(source, header, context)
        if names >= {"anchor_id", "toa_m"}:
            return MeasurementFile(source, context, header)
    if not (context.pattern or context.columns) and (kit := kit_of(source)):
        return KitLog(source, kit, context)
    headers = [each.widened(source.lines) for each in headers]
    merits = [_merit(each, source, context) for each in headers]
    return read_ranges(source, headers[merits.index(max(merits))], context) if any(merits) else None


def _merit(header: Header, source: Source, context: Context) -> int:
    """Of a line as the header of ranges; 0 if it is a title, or a row."""
    labels, anchors = columns.renamed(header.labels), context.anchors
    is_timed = any(layout.TIME.search(columns.tidy(each)) for each in labels)
    numbers = [each for each in labels if NUMBER.fullmatch(each)] * bool(header.row)
    strangers = [each for each in numbers if anchors.slot(each) is None]
    if (strangers and not is_timed) or not all(each.strip().isdecimal() for each in numbers):
        return 0
    rows = header.sample(source.lines) if (found := layout.labelled(labels, anchors)) else []
    is_filled = any(NUMBER.fullmatch(row[x.column.place]) for row in rows for x in found)
    is_likely = is_filled or (found and is_timed and header.row)
    return len(found) + 2 * (is_timed + is_filled) if is_likely else 0
