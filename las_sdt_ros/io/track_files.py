"""Tracks from CSV or a bag, and to CSV or TUM."""

import json
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ..pipeline.events import Odometry
from ..pipeline.settings import InputError
from . import topics
from .bag_events import find_namespace, recorded_name
from .bag_reader import Bag, is_bag, open_bag
from .fixes import ORIENTATION, STATE
from .output import csv_writer, seconds_text, staged
from .table import Table
from .track import COLUMNS, Track, from_messages, motion_in_map

_TRUTHS = {
    "1": True,
    "1.0": True,
    "true": True,
    "yes": True,
    "0": False,
    "0.0": False,
    "false": False,
    "no": False,
}


def read_track(path: Path, truth: bool = False, namespace: str = "") -> Track:
    """From a bag, `truth` picks ``las/truth`` rather than the localizer's outputs."""
    if not is_bag(path):
        return _read_csv(path)
    with open_bag(path) as bag:
        return _read_bag(bag, truth, namespace)


def _read_csv(path: Path) -> Track:
    extras = ("valid", "toa_residuals", "excluded", "new_anchors")
    table, track = Table(path, COLUMNS[:3], (*COLUMNS[3:], *extras)), Track()
    for row in table:
        track.rounds += 1
        flag, residuals, excluded, anchors = (cell.strip() for cell in row[len(COLUMNS) :])
        valid = _TRUTHS.get(flag.lower().replace(",", ".")) if table.has("valid") else True
        if valid is None:
            raise table.file.error(f"valid is {flag!r:.20}, not 1 or 0")
        numbers = table.numbers(row, 0, len(COLUMNS))
        if valid and not math.isfinite(sum(numbers[:3])):
            raise table.file.error("time, x and y must be finite numbers")
        try:
            for name, (x, y, z) in json.loads(anchors or "{}").items():
                track.anchors[name] = [float(x), float(y), float(z)]
            excluded_ids = json.loads(excluded or "[]")
            for name, residual in json.loads(residuals or "{}").items():
                track.residuals[name].extend((numbers[0], residual, name in excluded_ids))
        except (ValueError, TypeError, AttributeError, RecursionError):
            raise table.file.error(
                "toa_residuals, excluded or new_anchors is not valid JSON"
            ) from None
        if valid:
            track.values.extend(numbers)
    return track


def _read_bag(bag: Bag, truth: bool, namespace: str) -> Track:
    wanted = (
        [topics.TRUTH] if truth else [topics.POSE, topics.TWIST, topics.CLOCK_STATE, topics.STATUS]
    )
    namespace = find_namespace(bag, wanted, namespace)
    names = {name: topic for topic in wanted if (name := recorded_name(bag, topic, namespace))}
    if not names:
        raise InputError(f"{bag.path}: has no topic {wanted[0].name}")
    return from_messages((names[name], message) for name, message in bag.messages(names))


@contextmanager
def truth_writer(path: Path) -> Iterator[Callable[[Odometry], None]]:
    with csv_writer(path, ("time", *STATE[:6])) as writer:
        yield lambda truth: writer.writerow(
            [seconds_text(truth.stamp), *(f"{each:.6f}" for each in motion_in_map(truth))]
        )


def write_tum(track: Track, path: Path) -> None:
    """``time x y z qx qy qz qw``, with the identity where the heading is unknown."""
    rows = track.columns("time", "x", "y", "z", *ORIENTATION)
    rows[np.isnan(rows[:, -1]), -1] = 1.0
    with staged(path) as scratch:
        np.savetxt(scratch, np.nan_to_num(rows), fmt="%.9f")
