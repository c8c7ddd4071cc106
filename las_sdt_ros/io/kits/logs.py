"""A kit's output as a terminal saved it."""

import io
import logging
import math
import re
from collections.abc import Iterator
from datetime import date
from pathlib import Path

from ...pipeline.events import MAX_RECEPTIONS, SECOND, TWO_WAY, Broadcast, Event, Reception
from ...pipeline.settings import InputError
from ..context import Context, TagFilter
from ..tables.source import Source
from ..tables.text import MAX_LINE, encoding_of
from . import linktrack
from .ranges import Report
from .stream import KitStream

_SNIFFED, _DAY = 1 << 16, 86_400
# What terminals put before a line: a time of day, with or without a date, or seconds.
_STAMP = re.compile(
    r"\s*[\[(]?\s*(?:(?:(\d{4})[-/](\d\d)[-/](\d\d)[T ]|[A-Za-z]{3} [A-Za-z0-9 ]{2,7} )?"
    r"(\d\d?):(\d\d):(\d\d)(?:[.:,](\d{1,9}))?|(\d{1,10}\.\d{1,9})(?=[\s\]),;:]))"
)


def kit_of(path: Path) -> str:
    """The name of the kit whose log this is; empty if it is none's."""
    with Source(path) as source:
        start = source.stream.read(_SNIFFED)
    if sum(bool(each.ranges) for each in linktrack.Frames().feed(start)) > 1:
        return linktrack.NAME
    stream = KitStream()
    stream.feed(start.decode(encoding_of(start), "replace").encode("ascii", "replace") + b"\n")
    return stream.kit


def terminal_time(line: str) -> float | None:
    """Seconds since 1970, or since midnight if the line has no date."""
    found = _STAMP.match(line)
    if found is None:
        return None
    year, month, day, hours, minutes, seconds, fraction, plain = found.groups()
    if plain:
        return float(plain)
    try:
        days = (date(int(year), int(month), int(day)) - date(1970, 1, 1)).days if year else 0
    except ValueError:
        return None
    return days * _DAY + int(hours) * 3600 + int(minutes) * 60 + float(f"{seconds}.{fraction or 0}")


class KitLog:
    """Gives a round for each of the kit's. The anchor file's places win over the kit's own."""

    def __init__(self, path: Path, kit: str, context: Context) -> None:
        self._path, self._context, self._stream = path, context, KitStream()
        self._stream.kit, self._source = kit, Source(path)
        self._days, self._last, self._alike = 0, -math.inf, 0

    @property
    def progress(self) -> float:
        return self._source.progress

    def _reports(self) -> Iterator[Report]:
        with self._source as source:
            if self._stream.kit == linktrack.NAME:
                while data := source.stream.read(_SNIFFED):
                    yield from self._stream.feed(data)
                return
            encoding, time = encoding_of(source.stream.peek(4)[:4]), None
            text = io.TextIOWrapper(source.stream, encoding, "replace")
            while line := text.readline(MAX_LINE):
                if not self._context.rate and (own := terminal_time(line)) is not None:
                    time = own
                for report in self._stream.parse(line):
                    yield report._replace(time=time)

    def __iter__(self) -> Iterator[Event]:
        anchors, tags = self._context.anchors, TagFilter(self._path, self._context)
        count, number, time, frame = -1, None, 0.0, ""
        heard: dict[str, Reception | None] = {}
        for report in self._reports():
            if (tag := tags.frame(report.tag)) is None:
                continue
            begins = report.begins_round or count < 0 or tag != frame
            for each in report.ranges or (None,):
                if begins or (each and each.anchor in heard) or len(heard) == MAX_RECEPTIONS:
                    yield from _round(heard, frame)
                    # Rounds that were lost on the way take their time too.
                    lost = 0
                    if number is not None and report.number is not None:
                        lost = report.number - number - 1
                    count += 1 + (lost if 0 < lost < 1000 else 0)
                    begins, heard, number, frame = False, {}, report.number, tag
                    time = self._time(report, count)
                if each is not None:
                    if not (self._context.rate or report.time is None):
                        self._last = time = max(time, report.time + self._days * _DAY)
                    place = each.place if anchors.slot(each.anchor) is None else None
                    reception = Reception(each.anchor, time, each.metres, anchor_position=place)
                    heard[each.anchor] = None if math.isnan(each.metres) else reception
        yield from _round(heard, frame)
        tags.close()
        if skipped := self._stream.skipped:
            logging.warning("%s: skipped %d lines or frames with no range", self._path, skipped)

    def _time(self, report: Report, count: int) -> float:
        """Of the round that a report begins."""
        if self._context.rate:
            return count / self._context.rate
        lack = "give --rate HZ, the kit's rounds a second"
        if report.time is None:
            raise InputError(f"{self._path}: this {self._stream.kit} log has no times; {lack}")
        self._days += _DAY / 2 < self._last - report.time - self._days * _DAY < _DAY
        time = report.time + self._days * _DAY
        self._alike += time <= self._last and time == int(time)
        if self._alike > max(count // 3, 2):
            raise InputError(
                f"{self._path}: its times are whole seconds, which is too coarse; {lack}"
            )
        # A terminal gives one time to all the lines that it reads together.
        self._last = self._last + 1e-3 if 0 <= self._last - time < 1 else time
        return self._last


def _round(heard: dict[str, Reception | None], frame: str) -> Iterator[Broadcast]:
    if receptions := [each for each in heard.values() if each]:
        stamp = round(receptions[0].radio_time * SECOND)
        yield Broadcast(stamp, frame, receptions, implied=TWO_WAY)
