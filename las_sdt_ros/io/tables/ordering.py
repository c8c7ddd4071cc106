"""Rows that are not in the order of time."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain, groupby, islice, pairwise
from typing import NamedTuple, TypeVar

from ...pipeline.events import Imu, Odometry, Packet

# Rows from the start of a file by which its order is judged.
SAMPLE = 2000
Sample = TypeVar("Sample", bound=Imu | Odometry)


def by_stamp(samples: Iterator[Sample]) -> Iterator[Sample]:
    """In the order of time, whatever the order of the rows."""
    first = list(islice(samples, SAMPLE))
    if 4 * sum(b.stamp < a.stamp for a, b in pairwise(first)) > len(first):
        return iter(sorted([*first, *samples], key=lambda each: each.stamp))
    return chain(first, samples)


class Labelled(NamedTuple):
    packet: Packet
    label: str  # of its round; empty if it has none
    row: int


def _round_of(row: Labelled) -> tuple[str | int, str]:
    return row.label or row.row, row.packet.frame


def is_disordered(rows: Sequence[Labelled], by_anchor: bool) -> bool:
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
    return 4 * back > len(groups) or (by_anchor and 2 * repeats > len(rows))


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

    # Rows that share a time keep their order, which a file that is newest first has reversed.
    return sorted(rows[:: -1 if rows[0].packet.stamp > rows[-1].packet.stamp else 1], key=key)
