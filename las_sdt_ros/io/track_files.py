"""Tracks from CSV or a bag, and to CSV or TUM."""

import json
import math
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..pipeline.events import SECOND
from ..pipeline.frames.geometry import yaw_quaternion
from ..pipeline.frames.tree import FrameTree
from ..pipeline.settings import InputError, Settings
from .bags.events import find_namespace, recorded_name
from .bags.support import is_bag, open_bag
from .messages import decoding, topics
from .output import csv_writer, protect_unnamed, seconds_text, staged
from .tables.fixes import ORIENTATION, STATE
from .tables.table import Table, plain_text
from .track import COLUMNS, NO_HEADING, POSE_TYPES, Trajectory, from_messages, from_poses

if TYPE_CHECKING:
    from .bags.bag import Bag

# The header and the first row that `truth_writer` gives a simulation, which starts at a round time.
_SIMULATED_TRUTH = re.compile(
    rb"time,x,y,z,vx,vy,vz(,qx,qy,qz,qw)?\n(1000\.\d{4}|0\.0000)\d{5}(,-?\d+\.\d{6}){6,10}\n"
)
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


def read_track(
    path: Path, truth: bool = False, namespace: str = "", topic: str | None = None
) -> Trajectory:
    """A `truth` may have dropouts. From a bag it is a pose topic, and not our outputs."""
    if not is_bag(path):
        return _read_table(path, truth)
    with open_bag(path) as bag:
        if not truth:
            return _read_outputs(bag, namespace)
        name = _truth_topic(bag, namespace, topic, "--truth-topic")
        return from_poses(message for *_, message in bag.messages([name]))


def read_robot_track(
    path: Path, settings: Settings, namespace: str, topic: str | None
) -> Trajectory:
    """As a truth is read. In a bag with no pose topic, or for the topic /tf, it is that of TF."""
    if is_bag(path):
        with open_bag(path) as bag:
            by_tf = topic is not None and topic.lstrip("/") == topics.TF.name.lstrip("/")
            if by_tf or not (topic or _pose_topics(bag)):
                return _read_tf(bag, settings, namespace)
            name = _truth_topic(bag, namespace, topic, "--track-topic")
            return from_poses(message for *_, message in bag.messages([name]))
    return _read_table(path, True)


def _read_tf(bag: "Bag", settings: Settings, namespace: str) -> Trajectory:
    """The base frame in the map, each time that a link between them is renewed."""
    both = topics.TF, topics.TF_STATIC
    namespace = find_namespace(bag, both, namespace)
    names = {name: each for each in both if (name := recorded_name(bag, each, namespace))}
    frames, tree, track, last = (
        (settings.map_frame, settings.base_frame),
        FrameTree(),
        Trajectory(),
        None,
    )
    for name, _, message in bag.messages(names):
        for link in decoding.links(message, names[name] == topics.TF_STATIC):
            tree.add(link)
        # A SLAM node may send its correction seldom, and that holds until the next.
        stamp = tree.newest(settings.base_frame)
        if stamp is not None and stamp != last and (pose := tree.lookup(*frames, stamp)):
            numbers = zip(
                (*STATE[:3], *ORIENTATION), (*pose.translation, *pose.rotation), strict=True
            )
            track.add(time=stamp / SECOND, **dict(numbers))
            last = stamp
    if not len(track.time):
        raise InputError(
            f"{bag.path}: has no pose topic, and no TF from {frames[0]} to {frames[1]}; "
            "map_frame and base_frame name those frames"
        )
    return track


def _read_table(path: Path, truth: bool) -> Trajectory:
    extras = (
        "yaw",
        "sigma_yaw",
        "valid",
        "reason",
        "toa_residuals",
        "excluded",
        "new_anchors",
        "delays",
        "also_heard",
        "unheard_anchors",
    )
    tum = ("time", "x", "y", "z", *ORIENTATION)
    table, track = Table(path, COLUMNS[:3], (*COLUMNS[3:], *extras), True, tum), Trajectory()
    for row in table:
        track.rounds += 1
        flag, reason, residuals, excluded, anchors, delays, others, unheard = (
            x.strip() for x in row[len(COLUMNS) + 2 :]
        )
        valid = _TRUTHS.get(flag.lower().replace(",", ".")) if table.has("valid") else True
        if valid is None:
            raise table.file.error(f"valid is {flag!r:.20}, not 1 or 0")
        *numbers, yaw, sigma_yaw = table.numbers(row, 0, len(COLUMNS) + 2)
        if math.isfinite(yaw) and math.isnan(numbers[-1]):
            numbers[-4:] = yaw_quaternion(yaw)
        if sigma_yaw > NO_HEADING:
            numbers[-4:] = [math.nan] * 4
        if valid and not math.isfinite(sum(numbers[:3])):
            if not truth:
                raise table.file.error("time, x and y must be finite numbers")
            continue
        if not valid:
            track.refuse(numbers[0], plain_text(reason))
        try:
            new, own = json.loads(anchors or "{}"), json.loads(residuals or "{}")
            for name, (x, y, z) in (json.loads(unheard or "{}") | new).items():
                track.anchors[name] = [float(x), float(y), float(z)]
            track.delays |= {name: float(x) for name, x in json.loads(delays or "{}").items()}
            excluded_ids = json.loads(excluded or "[]")
            for name, residual in own.items():
                track.residuals[name].extend((numbers[0], residual, name in excluded_ids))
            heard = {*own, *new, *map(str, json.loads(others or "[]"))}
            track.hear(numbers[0], heard, plain_text(reason))
        except (ValueError, TypeError, AttributeError, RecursionError):
            raise table.file.error(
                f"{', '.join(extras[4:-1])} or {extras[-1]} is not valid JSON"
            ) from None
        if valid:
            track.values.extend(numbers)
    return track


def _read_outputs(bag: "Bag", namespace: str) -> Trajectory:
    wanted = [topics.POSE, topics.TWIST, topics.CLOCK_STATE, topics.STATUS, topics.DELAYS]
    namespace = find_namespace(bag, wanted, namespace)
    names = {name: topic for topic in wanted if (name := recorded_name(bag, topic, namespace))}
    if not names:
        raise InputError(f"{bag.path}: has no topic {wanted[0].name}")
    track = from_messages((names[name], message) for name, _, message in bag.messages(names))
    if markers := recorded_name(bag, topics.MARKERS, namespace):
        track.anchors = _labelled_anchors(bag, markers)
    return track


def _labelled_anchors(bag: "Bag", topic: str) -> dict[str, list[float]]:
    """The node repeats all its markers, so a size of message that told nothing new is skipped."""
    anchors: dict[str, list[float]] = {}
    repeats = set()
    for *_, data in bag.raw_messages([topic]):
        if len(data) in repeats:
            continue
        known = len(anchors)
        # The fixes are of use even if another distro's markers cannot be read.
        with suppress(Exception):
            markers = bag.deserialize(topic, data).markers
            # The node's label floats above a ball of the same number.
            balls = {each.id: each for each in markers if each.ns == "anchors"}
            for label in (each for each in markers if each.ns == topics.ANCHOR_NAMES):
                anchors[label.text] = [*decoding.vector(balls.get(label.id, label).pose.position)]
        if len(anchors) == known:
            repeats.add(len(data))
    return anchors


def _pose_topics(bag: "Bag") -> list[str]:
    """Those that are not the localizer's own inputs and outputs."""
    ours = tuple(f"/{each.name}" for each in (*topics.INPUTS, *topics.OUTPUTS))
    return [n for n, kind in bag.types.items() if kind in POSE_TYPES and not f"/{n}".endswith(ours)]


def _truth_topic(bag: "Bag", namespace: str, chosen: str | None, flag: str) -> str:
    """The one that was chosen, or the simulator's, or the only one that could be."""
    poses = [name for name, kind in bag.types.items() if kind in POSE_TYPES]
    if chosen is not None:
        found = [name for name in poses if name.lstrip("/") == chosen.lstrip("/")]
    elif own := recorded_name(bag, topics.TRUTH, find_namespace(bag, [topics.TRUTH], namespace)):
        found = [own]
    else:
        found = _pose_topics(bag)
    if len(found) != 1:
        choice = f"give {flag} {' or '.join(poses)}" if poses else "it has no pose topic"
        raise InputError(f"{bag.path}: has no topic {chosen or topics.TRUTH.name}; {choice}")
    return found[0]


def truth_beside(output: Path) -> Path:
    """Where a simulation's truth goes unless told. It replaces only an earlier simulation's."""
    path = output.with_name(f"{output.stem}_truth.csv")
    protect_unnamed(path, _SIMULATED_TRUTH, "name the simulated truth's file with --truth")
    return path


@contextmanager
def truth_writer(
    path: Path, oriented: bool = False
) -> Iterator[Callable[[int, Iterable[float]], object]]:
    """Gives a function that writes a stamp with its position, velocity and any quaternion."""
    with csv_writer(path, ("time", *STATE[:6], *ORIENTATION * oriented)) as write:
        yield lambda stamp, motion: write(
            [seconds_text(stamp), *(f"{each:.6f}" for each in motion)]
        )


def write_tum(track: Trajectory, path: Path, positions_only: bool = False) -> str:
    """``time x y z qx qy qz qw``. Says what became of the fixes that have no heading, if any.

    evo scores the identity, and a quaternion of zeros, as if it were measured. It scores positions
    beside a NaN, but one NaN spoils the rotations of the whole file.
    """
    rows = track.columns("time", "x", "y", "z", *ORIENTATION)
    rows[:, 3], has_heading, note = np.nan_to_num(rows[:, 3]), np.isfinite(track.yaw), ""
    if positions_only or not has_heading.any():
        rows[:, 4:] = np.nan
        note = "no fix has a heading, so the quaternions are nan, and only positions can be scored"
    elif not has_heading.all():
        note = (
            f"{np.count_nonzero(~has_heading)} of {len(rows)} fixes have no heading, and are left "
            "out; --tum-positions writes every fix"
        )
        rows = rows[has_heading]
    with staged(path) as scratch:
        np.savetxt(scratch, rows, fmt="%.9f")
    return "" if positions_only else note
