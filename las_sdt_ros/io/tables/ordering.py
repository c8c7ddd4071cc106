"""Measurement rows that are not in the order of time, or whose times are not in seconds."""

import logging
import math
from collections.abc import Sequence
from itertools import groupby, pairwise
from pathlib import Path
from statistics import median
from typing import NamedTuple

from ...pipeline.events import Packet
from ...pipeline.settings import InputError

# Rows from the start of a file by which its order and units are judged.
SAMPLE = 2000


class Labelled(NamedTuple):
    packet: Packet
    label: str  # of its round; empty if it has none
    row: int


def _round_of(row: Labelled) -> tuple[str | int, str]:
    return row.label or row.row, row.packet.frame


def is_disordered(rows: Sequence[Labelled]) -> bool:
    """Whether rows come by anchor or reversed. A late packet or a restart is no disorder."""
    groups = [next(group) for _, group in groupby(rows, _round_of)]
    back = sum(b.packet.stamp < a.packet.stamp for a, b in pairwise(groups))
    names = [(each.packet.frame, each.packet.reception.anchor_id) for each in rows]
    repeats = sum(a == b for a, b in pairwise(names))
    starts: dict[tuple[str | int, str], str] = {}
    for group in groups:
        # A round that comes up again with another anchor has been split, not repeated.
        first = starts.setdefault(_round_of(group), group.packet.reception.anchor_id)
        if first != group.packet.reception.anchor_id and back:
            return True
    return 4 * back > len(groups) or 2 * repeats > len(rows)


def in_order(rows: list[Labelled], by_label: bool) -> list[Labelled]:
    """Rounds by their first stamps, or by their numbers where the times wrap."""
    starts: dict[str, float] = {}
    for packet, label, _ in rows:
        start = int(label) if by_label and label.isdecimal() else packet.stamp
        starts[label] = min(starts.get(label, math.inf), start)

    def key(each: Labelled) -> tuple[float, str, int]:
        return (
            starts[each.label] if each.label else each.packet.stamp,
            each.label,
            each.packet.stamp,
        )

    return sorted(rows, key=key)


def check_time_unit(path: Path, rows: Sequence[Labelled]) -> None:
    """Doppler is the rate of the TOA, so it shows the unit of time where the clock drifts."""
    own = (each.packet for each in rows if each.packet.frame == rows[0].packet.frame)
    receptions = sorted((each.reception for each in own), key=lambda each: each[:2])
    ratios = [
        b.doppler * (b.radio_time - a.radio_time) / (b.toa - a.toa)
        for a, b in pairwise(receptions)
        if a.anchor_id == b.anchor_id
        and b.toa != a.toa
        and math.isfinite(a.toa + b.toa + b.doppler)
    ]
    for unit, size in (("ms", 1e3), ("us", 1e6), ("ns", 1e9)) if len(ratios) > 3 else ():
        if median(abs(each / size - 1) for each in ratios) < 0.2:
            raise InputError(
                f"{path}: by the Doppler, time is in {unit}, not seconds; head it 'time ({unit})'"
            )
    times = [each.packet.reception.radio_time for each in rows]
    steps = [abs(b - a) for a, b in pairwise(times)]
    if len(steps) > 8 and median(steps) >= 1 and all(time.is_integer() for time in times):
        logging.warning(
            "%s: all times are whole numbers, and are taken as seconds; "
            "if they are ms or ns, head the column 'time (ms)' or 'time (ns)'",
            path,
        )
