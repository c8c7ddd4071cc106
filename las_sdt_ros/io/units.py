"""Ranges or times in a unit that the input does not state, found before anything is solved."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, combinations, islice, pairwise
from pathlib import Path
from statistics import median

import numpy as np

from ..core import DriftAid, Round, VelocityAid, solve
from ..pipeline.events import TWO_WAY, Broadcast, Event, Implied, Packet, Reception, Vector
from ..pipeline.settings import LIGHT_SPEED, Mistake
from .context import Context

_EVENTS, _ROUNDS = 200, 20
# Seconds between a radio's ranges to one anchor that no moving robot could use.
_SLOWEST = 20


def checked(events: Iterable[Event], path: Path, context: Context) -> Iterator[Event]:
    events = iter(events)
    sample, heard = list(islice(events, _EVENTS)), list[Reception]()
    implied: Implied = ()
    for event in sample:
        if isinstance(event, Broadcast | Packet):
            implied = event.implied
            heard += event.receptions if isinstance(event, Broadcast) else [event.reception]
    heard = [each for each in heard if math.isfinite(each.toa + each.radio_time) and each.toa > 0]
    with np.errstate(all="ignore"):
        _check_ranges(heard, path, context)
    if context.settings.propagation_speed > LIGHT_SPEED / 2 and not context.rate:
        is_two_way = implied == TWO_WAY or context.settings.clock_model == "zero"
        _check_times(heard, path, is_two_way)
    return chain(sample, events)


def _check_ranges(heard: Sequence[Reception], path: Path, context: Context) -> None:
    """They are in a smaller unit if they differ by more than the anchors' places, and then fit."""
    rounds: list[dict[Vector, float]] = [{}]
    for each in heard:
        slot = context.anchors.slot(each.anchor_id)
        place = each.anchor_position or (None if slot is None else context.anchors[slot].position)
        if place in rounds[-1]:
            rounds.append({})
        if place is not None:
            rounds[-1][place] = each.toa
    rounds = [each for each in rounds if len(each) > context.settings.dimensions]
    rounds = rounds[:: len(rounds) // _ROUNDS + 1]
    pairs = (pair for each in rounds for pair in combinations(islice(each.items(), 16), 2))
    if median([abs(r - s) / math.dist(p, q) for (p, r), (q, s) in pairs] or [0.0]) < 2:
        return
    for unit, size in (("cm", 100), ("mm", 1000)):
        if sum(_fits(each, size, context) for each in rounds) > 0.7 * len(rounds):
            raise Mistake(
                "units",
                f"{path}: the ranges fit the anchors in {unit}, but not in metres; "
                f"head their column 'range ({unit})', or divide them by {size}",
            )


def _fits(ranges: dict[Vector, float], size: int, context: Context) -> bool:
    n, sigma = context.settings.dimensions, 3 * context.settings.toa_sigma
    height = context.settings.antenna_height if n == 2 else None
    round_ = Round(
        list(ranges), 0.0, np.array([*ranges.values()]) / size, sigma, antenna_height=height
    )
    fix = solve(round_, None, VelocityAid(np.zeros(n), 1.0), DriftAid(0.0, 1.0))
    extent = max(math.dist(p, q) for p, q in combinations(ranges, 2))
    return bool(fix.chi_square < 2 * len(ranges) and abs(fix.clock_offset) < extent / 4)


def _check_times(heard: Sequence[Reception], path: Path, is_two_way: bool) -> None:
    """A radio hears its anchors within a second of each other, and again soon after."""
    times = [each.radio_time for each in heard]
    if len(times) < 9 or not all(time == round(time) for time in times):
        return
    ordered = pairwise(sorted(each[:2] for each in heard))
    period = median([b[1] - a[1] for a, b in ordered if a[0] == b[0]] or [0.0])
    if period >= _SLOWEST and (is_two_way or median(abs(b - a) for a, b in pairwise(times)) >= 1):
        unit = "ms" if period < 1e3 * _SLOWEST else "us" if period < 1e6 * _SLOWEST else "ns"
        raise Mistake(
            "units",
            f"{path}: the times are whole numbers, {period:g} apart for each anchor, so they are "
            f"likely in {unit}; head their column 'time ({unit})'",
        )
