"""The distances between anchors, by double-sided two-way ranging on what they overhear."""

from collections.abc import Iterable
from itertools import pairwise
from statistics import median

import numpy as np

from ...pipeline.anchors import Anchors
from ...pipeline.events import SECOND, Reading, Readings
from ...pipeline.settings import Settings

Pair = tuple[str, str]
# A broadcast's stamp in ticks, and its readings by listener.
_Broadcast = tuple[float, dict[str, Reading]]

# Exchanges that are needed for a distance, so that the median can outvote a wrong one.
_FEWEST = 3


def measure(events: Iterable[Readings], anchors: Anchors, settings: Settings) -> dict[Pair, float]:
    """The distances that readings both ways determine. That takes transmit times."""
    latest: dict[tuple[str, int], _Broadcast] = {}
    sent: dict[str, list[_Broadcast]] = {}
    rate = settings.sync__tick_rate
    for event in events:
        rate = event.tick_rate or rate
        for reading in event.readings:
            sender, listener = anchors.spelling(reading.sender), anchors.spelling(reading.listener)
            reading = reading._replace(
                counter_bits=reading.counter_bits or settings.sync__counter_bits
            )
            key = sender, reading.sequence
            if listener == sender:
                latest[key] = event.stamp / SECOND * rate, {sender: reading}
                sent.setdefault(sender, []).append(latest[key])
            elif listener and key in latest:
                latest[key][1].setdefault(listener, reading)
    found = {}
    for one in sent:
        for other in (name for name in sent if one < name):
            flights = _flights(one, other, sent) + _flights(other, one, sent)
            if len(flights) >= _FEWEST:
                found[one, other] = _typical(flights) * settings.propagation_speed / rate
    return found


def _flights(one: str, other: str, sent: dict[str, list[_Broadcast]]) -> list[float]:
    """In ticks, from each reply that the other sends between two of one's broadcasts."""
    replies = [each for each in sent[other] if one in each[1]]
    stamps, found = [stamp for stamp, _ in replies], []
    for poll, final in pairwise(each for each in sent[one] if other in each[1]):
        at = int(np.searchsorted(stamps, poll[0]))
        if at < len(replies) and stamps[at] < final[0] and (whole := _between(poll, final, other)):
            ratio = _between(poll, final, one) / whole
            reply = replies[at]
            found.append((_between(poll, reply, one) - ratio * _between(poll, reply, other)) / 2)
    return found


def _between(first: _Broadcast, second: _Broadcast, name: str) -> int:
    """Ticks on one anchor's counter, whose wraps the stamps count."""
    ticks, period = second[1][name].ticks - first[1][name].ticks, 1 << first[1][name].counter_bits
    return ticks + period * round((second[0] - first[0] - ticks) / period)


def _typical(values: list[float]) -> float:
    """The mean of those near the median. Someone who walks through a path lengthens it briefly."""
    apart = abs(np.array(values) - median(values))
    return float(np.mean(np.array(values)[apart <= 4 * np.median(apart)]))
