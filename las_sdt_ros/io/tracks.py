"""Tracks: truth, our fixes or another solver's, from CSV or a bag, and to CSV or TUM."""

import json
import math
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..core.linalg import Array
from ..pipeline.events import SECOND, Odometry
from ..pipeline.frames import is_pose, to_transform
from ..pipeline.settings import InputError
from . import decoding, topics
from .bag_events import find_namespace, recorded_name
from .bag_reader import Bag, is_bag, open_bag
from .fixes import CORRELATIONS, ORIENTATION, SIGMAS, STATE
from .output import csv_writer, seconds_text, staged
from .table import Table

_NUMBERS = ("time", *STATE, *SIGMAS, *CORRELATIONS, *ORIENTATION)
_TRUTHS = {"1": True, "1.0": True, "true": True, "yes": True, "0": False, "0.0": False, "false": False, "no": False}


@dataclass
class Track:
    """One row for each valid point. NaN is a value that the source does not have."""

    rounds: int = 0  # valid or not
    values: "array[float]" = field(default_factory=lambda: array("d"))
    # By anchor: time, TOA residual, and 1 if it was excluded, over and over.
    residuals: "dict[str, array[float]]" = field(default_factory=lambda: defaultdict(lambda: array("d")))
    anchors: dict[str, list[float]] = field(default_factory=dict)

    def columns(self, *names: str) -> Array:
        table = np.frombuffer(self.values).reshape(-1, len(_NUMBERS))
        return table[:, [_NUMBERS.index(name) for name in names]]

    @property
    def time(self) -> Array:
        return self.columns("time")[:, 0]

    @property
    def position(self) -> Array:
        return self.columns("x", "y", "z")

    @property
    def velocity(self) -> Array:
        return self.columns("vx", "vy", "vz")

    @property
    def covariance(self) -> Array:
        """Of the position."""
        variances = self.columns(*SIGMAS[:3]) ** 2
        parts = np.hstack((variances, np.nan_to_num(self.columns(*CORRELATIONS))))
        return parts[:, [[0, 3, 4], [3, 1, 5], [4, 5, 2]]]

    def add(self, **values: float) -> None:
        self.values.extend(values.get(name, math.nan) for name in _NUMBERS)


def read_track(path: Path, truth: bool = False, namespace: str = "") -> Track:
    """From a bag, `truth` picks ``las/truth`` rather than the localizer's outputs."""
    if not is_bag(path):
        return _read_csv(path)
    with open_bag(path) as bag:
        return _read_bag(bag, truth, namespace)


def _read_csv(path: Path) -> Track:
    extras = ("valid", "toa_residuals", "excluded", "new_anchors")
    table, track = Table(path, _NUMBERS[:3], (*_NUMBERS[3:], *extras)), Track()
    for row in table:
        track.rounds += 1
        flag, residuals, excluded, anchors = (cell.strip() for cell in row[len(_NUMBERS) :])
        valid = _TRUTHS.get(flag.lower().replace(",", ".")) if table.has("valid") else True
        if valid is None:
            raise table.file.error(f"valid is {flag!r:.20}, not 1 or 0")
        numbers = table.numbers(row, 0, len(_NUMBERS))
        if valid and not math.isfinite(sum(numbers[:3])):
            raise table.file.error("time, x and y must be finite numbers")
        try:
            for name, (x, y, z) in json.loads(anchors or "{}").items():
                track.anchors[name] = [float(x), float(y), float(z)]
            for name, residual in json.loads(residuals or "{}").items():
                track.residuals[name].extend((numbers[0], residual, name in json.loads(excluded or "[]")))
        except (ValueError, TypeError, AttributeError, RecursionError):
            raise table.file.error("toa_residuals, excluded or new_anchors is not valid JSON") from None
        if valid:
            track.values.extend(numbers)
    return track


def _read_bag(bag: Bag, truth: bool, namespace: str) -> Track:
    wanted = [topics.TRUTH] if truth else [topics.POSE, topics.TWIST, topics.CLOCK_STATE, topics.STATUS]
    namespace = find_namespace(bag, wanted, namespace)
    names = {name: topic for topic in wanted if (name := recorded_name(bag, topic, namespace))}
    if not names:
        raise InputError(f"{bag.path}: has no topic {wanted[0].name}")
    track = Track()
    # The messages of one round share a stamp, and arrive near each other in any order.
    pending: dict[int, dict[str, float]] = {}

    def settle(keep: int) -> None:
        while len(pending) > keep:
            if "x" in (values := pending.pop(next(iter(pending)))):
                track.add(**values)

    for name, message in bag.messages(names):
        stamp = decoding.stamp_of(message)
        if names[name] == topics.STATUS:
            track.rounds += 1
            for anchor, residual in zip(message.anchor_ids, message.toa_residuals, strict=False):
                if message.valid and math.isfinite(residual):
                    track.residuals[anchor].extend((stamp / SECOND, residual, anchor in message.toa_excluded_ids))
        else:
            pending.setdefault(stamp, {"time": stamp / SECOND}).update(_values(names[name], message))
            settle(64)
    settle(0)
    track.rounds = max(track.rounds, len(track.time))
    return track


def _values(topic: topics.Topic, message: Any) -> dict[str, float]:
    names: tuple[str, ...]
    if topic == topics.TRUTH:
        event = decoding.odometry(message)
        if not is_pose(event.position, event.orientation):
            return {}
        names, values = (*STATE[:6], *ORIENTATION), (*_in_map(event), *event.orientation)
    elif topic == topics.POSE:
        pose, covariance = message.pose.pose, message.pose.covariance
        names = (*STATE[:3], *ORIENTATION, *SIGMAS[:3], *CORRELATIONS)
        values = (*decoding.vector(pose.position), *decoding.quaternion(pose.orientation))
        values += (*np.sqrt(covariance[:15:7]), *covariance[[1, 2, 8]])
    elif topic == topics.TWIST:
        names = (*STATE[3:6], *SIGMAS[3:6])
        values = (*decoding.vector(message.twist.twist.linear), *np.sqrt(message.twist.covariance[:15:7]))
    else:
        names = (*STATE[6:], *SIGMAS[6:])
        values = (message.offset, message.drift, *np.sqrt(message.covariance[::3]))
    return dict(zip(names, values, strict=True))


def _in_map(truth: Odometry) -> list[float]:
    rotation = to_transform(truth.position, truth.orientation).rotation
    return [*truth.position, *(rotation @ truth.linear).tolist()]


@contextmanager
def truth_writer(path: Path) -> Iterator[Callable[[Odometry], None]]:
    with csv_writer(path, ("time", *STATE[:6])) as writer:
        yield lambda truth: writer.writerow(
            [seconds_text(truth.stamp), *(f"{each:.6f}" for each in _in_map(truth))]
        )


def write_tum(track: Track, path: Path) -> None:
    """``time x y z qx qy qz qw``, with the identity where the heading is unknown."""
    rows = track.columns("time", "x", "y", "z", *ORIENTATION)
    rows[np.isnan(rows[:, -1]), -1] = 1.0
    with staged(path) as scratch:
        np.savetxt(scratch, np.nan_to_num(rows), fmt="%.9f")
