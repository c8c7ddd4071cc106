"""A kit's output, as it comes or as a terminal saved it."""

import logging
import math
from collections.abc import Iterator

from ...pipeline.events import MAX_RECEPTIONS, SECOND, TWO_WAY, Broadcast, Event, Reception
from ...pipeline.settings import InputError
from ..context import Context, TagFilter
from ..tables.dates import Dates
from ..tables.source import Source
from ..tables.text import MAX_LINE
from . import linktrack
from .ranges import Range, Report
from .stream import KitStream


def kit_of(source: Source) -> str:
    """The name of the kit whose log this is; empty if it is none's."""
    if sum(bool(each.ranges) for each in linktrack.Frames().feed(source.head[:MAX_LINE])) > 1:
        return linktrack.NAME
    stream = KitStream()
    for line in source.lines:
        stream.parse(line)
    return stream.kit


class KitLog:
    """Gives a round for each of the kit's. The anchor file's places win over the kit's own."""

    def __init__(self, source: Source, kit: str, context: Context) -> None:
        self._source, self._path, self._context = source, source.path, context
        self._stream, self._last, self._alike = KitStream(), -math.inf, 0
        self._stream.kit = kit
        self._stamped: float | None = None  # by the terminal, since the last round began

    def _reports(self) -> Iterator[tuple[Report, float | None]]:
        """With their times, unless the rate gives those."""
        with self._source as source:
            rate, feed, parse = self._context.rate, self._stream.feed, self._stream.parse
            if self._stream.kit == linktrack.NAME:
                while data := source.stream.read1(MAX_LINE):
                    yield from ((each, None if rate else each.time) for each in feed(data))
                return
            source.date_lines()
            text, dates, time = source.text(), Dates(), None
            while line := text.readline(MAX_LINE):
                own = None if rate else dates.before(line)
                if own is not None or (source.is_timely and not rate):
                    time = self._stamped = source.live.arrival / SECOND if own is None else own
                for report in parse(line) if line[-1] == "\n" or not source.live else ():
                    yield report, time

    def __iter__(self) -> Iterator[Event]:
        anchors, tags = self._context.anchors, TagFilter(self._path, self._context)
        count, number, time, frame = -1, None, 0.0, ""
        heard: dict[str, Reception | None] = {}
        for report, own in self._reports():
            if (tag := tags.frame(report.tag)) is None:
                continue
            begins = report.begins_round or count < 0 or tag != frame
            for name, metres, place in report.ranges or [Range("", math.nan)]:
                if begins or name in heard or len(heard) == MAX_RECEPTIONS:
                    yield from _round(heard, frame)
                    # Rounds that were lost on the way take their time too.
                    lost = 0 if number is None else (report.number or 0) - number - 1
                    count += 1 + (lost if 0 < lost < 1000 else 0)
                    begins, heard, number, frame = False, {}, report.number, tag
                    time = self._time(own, count, report.time is not None)
                if name:
                    if own is not None and own > time:
                        self._last = time = own
                    place = place and (place if anchors.slot(name) is None else None)
                    reception = Reception(name, time, metres, 0.0, math.nan, 0.0, place)
                    heard[name] = reception if metres == metres else None
            if self._source.live and (report.is_whole or len(heard) == len(anchors) > 0):
                yield from _round(heard, frame)
                heard = dict.fromkeys(heard)
        yield from _round(heard, frame)
        tags.close()
        if skipped := self._stream.skipped:
            logging.warning("%s: skipped %d lines or frames with no range", self._path, skipped)

    def _time(self, time: float | None, count: int, is_kits: bool) -> float:
        """Of the round that begins."""
        if self._context.rate:
            return count / self._context.rate
        is_stamped, self._stamped = is_kits or self._stamped is not None, None
        self._alike += time is None or not is_stamped or self._last >= time == int(time)
        if time is None or self._alike > max(count // 3, 2):
            lack = "has only whole seconds" if is_stamped else "has no times"
            advice = "give --rate HZ, the kit's rounds a second"
            raise InputError(f"{self._path}: this {self._stream.kit} log {lack}; {advice}")
        # A terminal gives one time to all the lines that it reads together.
        self._last = self._last + 1e-3 if 0 <= self._last - time < 1 else time
        return self._last


def _round(heard: dict[str, Reception | None], frame: str) -> Iterator[Broadcast]:
    if receptions := [each for each in heard.values() if each]:
        stamp = round(receptions[0].radio_time * SECOND)
        yield Broadcast(stamp, frame, receptions, implied=TWO_WAY)
