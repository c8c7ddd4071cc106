"""Tables of two-way ranges with a column for each anchor, and a round in each row."""

import logging
import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from ...pipeline.anchors import MAX_ANCHORS, Anchor, Anchors
from ...pipeline.events import SECOND, TWO_WAY, Broadcast, Event, Reception
from ...pipeline.rounds.screening import listed
from ..context import Context, TagFilter
from . import columns
from .columns import Column
from .table import Table, has_columns, plain_text

# Words that may stand around an id, also with no space between.
_WORD = "(?:range|distance|dist|dis|anchor|beacon|anc|an|to|id|uwb|d|r)"
_WRAPPING = re.compile(f"^{_WORD}+")
# A label that names an anchor which no file lists: a hexadecimal number, among such words.
_NAMING = re.compile(
    rf"(?:{_WORD}_?){{0,3}}?((?:0x)?[a-f]{{0,15}}\d[\da-f]{{0,15}})(?:_{_WORD}){{0,3}}"
)
# Columns that name an anchor, but hold something else of it.
_OTHER = re.compile(
    r"(?:^|_)(?:rssi?|rsl|rx|fp\w*|power|snr|quality|qf|sigma|std\w*|var\w*|n?los|status|valid"
    r"|true|truth|gt|err\w*|doppler|angle|aoa|time\w*|[xyz])(?=_|\d|$)"
)


def _slot(label: str, anchors: Anchors) -> int | None:
    """The anchor whose id the label is, or holds."""
    if (slot := anchors.slot(label)) is not None or _OTHER.search(label):
        return slot
    if index := re.fullmatch(r"data_?(\d{1,4})", label):
        return int(index[1]) if int(index[1]) < len(anchors) else None
    words = label.split("_")[:12]
    spans = [(i, j) for i in range(len(words)) for j in range(i + 1, len(words) + 1)]
    parts = ["_".join(words[i:j]) for i, j in sorted(spans, key=lambda s: s[0] - s[1])]
    bare = [
        part[cut:]
        for part in parts
        for cut in range(1, len(part))
        if _WRAPPING.fullmatch(part[:cut])
    ]
    spelled = {columns.tidy(each.id): i for i, each in enumerate(anchors)}
    for candidates in (parts, bare):
        found = (spelled.get(each, anchors.slot(each)) for each in candidates)
        if (slot := next((each for each in found if each is not None), None)) is not None:
            return slot
    return None


def _match(anchors: Anchors, cells: Sequence[str], _: Sequence[str]) -> dict[str, list[Column]]:
    found = columns.match(cells, ("time", "tag"))
    taken, ranges = {each.place for places in found.values() for each in places}, 0
    for place, cell in enumerate(columns.renamed(cells)):
        for label, unit in [] if place in taken else columns.readings(cell)[::-1]:
            if (slot := _slot(label, anchors)) is not None:
                found.setdefault(f"toa_m of {anchors[slot].id}", []).append(Column(place, unit))
                ranges += 1
                break
    return found | {"ranges": [Column(0, "")]} if ranges > 1 else {}


def with_unlisted(path: Path, context: Context) -> Context:
    """With the anchors that only the header names. Their places mean nothing."""
    readings = [context.anchors]

    def match(cells: Sequence[str], _: Sequence[str]) -> dict[str, list[Column]]:
        anchors = Anchors(context.anchors)
        for cell in columns.renamed(cells)[: MAX_ANCHORS - len(anchors)]:
            labels = [label for label, _ in columns.readings(cell)]
            named = next(filter(None, map(_NAMING.fullmatch, labels)), None)
            if named and all(_slot(each, anchors) is None for each in labels):
                as_typed = re.findall(named[1], cell, re.IGNORECASE) or [named[1]]
                anchors.add(Anchor(as_typed[-1], (0.0, 0.0, 0.0)))
        if context.rate or columns.match(cells, ("time",)).get("time"):
            readings.append(anchors)
        return {}

    has_columns(path, ("ranges",), match)
    return replace(context, anchors=max(readings, key=len))


def is_wide(path: Path, anchors: Anchors) -> bool:
    return bool(anchors) and has_columns(path, ("ranges",), partial(_match, anchors))


class WideFile:
    def __init__(self, path: Path, context: Context) -> None:
        names = [f"toa_m of {each.id}" for each in context.anchors]
        match, speed = partial(_match, context.anchors), context.settings.propagation_speed
        self._table = Table(
            path, ("ranges",), ("time", "tag", *names), True, match=match, speed=speed
        )
        self._context = context
        pairs = zip(context.anchors, names, strict=True)
        absent = [anchor.id for anchor, name in pairs if not self._table.has(name)]
        if absent and (unused := [each.strip() for each in self._table.ignored if each.strip()]):
            text = "%s: no column is for the anchors %s, and no anchor for the columns %s"
            logging.warning(text, path, listed(absent), listed(unused))
        if not (context.rate or self._table.has("time")):
            raise self._table.file.error("there is no time column; give --rate HZ, rows a second")

    @property
    def progress(self) -> float:
        return self._table.file.progress

    def __iter__(self) -> Iterator[Event]:
        table, rate = self._table, self._context.rate
        ids = [each.id for each in self._context.anchors]
        tags, counts = TagFilter(table.file.path, self._context), Counter[str]()
        for row in table:
            if (frame := tags.frame(plain_text(row[2]))) is not None:
                stamp = round(counts[frame] / rate * SECOND) if rate else table.stamp(row, 1)
                counts[frame] += 1
                ranges = zip(ids, table.numbers(row, 3), strict=True)
                time = stamp / SECOND
                heard = [
                    Reception(name, time, each) for name, each in ranges if not math.isnan(each)
                ]
                yield Broadcast(stamp, frame, heard, implied=TWO_WAY)
        tags.close()
