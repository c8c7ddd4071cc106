"""A track: truth, our fixes or another solver's."""

import math
import re
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..core.linalg import Array
from ..core.verdict import REASONS
from ..pipeline.events import SECOND, Odometry
from ..pipeline.frames.geometry import is_pose, rotated, unit
from .messages import decoding, topics
from .tables.fixes import CORRELATIONS, ORIENTATION, SIGMAS, STATE

POSE_TYPES = (
    "nav_msgs/msg/Odometry",
    *(
        f"geometry_msgs/msg/{x}Stamped"
        for x in ("Pose", "PoseWithCovariance", "Transform", "Point")
    ),
)
COLUMNS = ("time", *STATE, *SIGMAS, *CORRELATIONS, *ORIENTATION)
# With a yaw's sigma over this, an orientation holds no more than the tilt (rad).
NO_HEADING = 2 * math.pi
# How a round's reason names the ids that screening has dropped for want of a position.
_UNKNOWN = re.compile(r"(?:^|; )unknown anchor: (.*?)(?: and \d+ more)?(?:; |$)")


@dataclass
class Trajectory:
    """One row for each valid point. NaN is a value that the source does not have."""

    rounds: int = 0  # valid or not
    values: "array[float]" = field(default_factory=lambda: array("d"))
    # By anchor: time, TOA residual, and 1 if it was excluded, over and over.
    residuals: "dict[str, array[float]]" = field(
        default_factory=lambda: defaultdict(lambda: array("d"))
    )
    anchors: dict[str, list[float]] = field(default_factory=dict)
    delays: dict[str, float] = field(default_factory=dict)  # as they were last learnt
    refusals: list[tuple[float, str]] = field(default_factory=list)  # times, and why
    # By anchor: the times of the rounds in which it was heard, with a fix or without.
    heard: "dict[str, array[float]]" = field(
        default_factory=lambda: defaultdict(lambda: array("d"))
    )
    unknown: Counter[str] = field(default_factory=Counter)  # rounds, by ids with no position

    def columns(self, *names: str) -> Array:
        table = np.frombuffer(self.values).reshape(-1, len(COLUMNS))
        return table[:, [COLUMNS.index(name) for name in names]]

    @property
    def time(self) -> Array:
        return self.columns("time")[:, 0]

    @property
    def position(self) -> Array:
        return self.columns("x", "y", "z")

    @property
    def has_height(self) -> bool:
        """False in 2D, where the height was given."""
        z, sigma = self.columns("z", "sigma_z").T
        z = z[np.isfinite(z)]
        return bool(len(z) and not (sigma < 2e-3).all() and np.ptp(z) > 0)

    @property
    def velocity(self) -> Array:
        return self.columns("vx", "vy", "vz")

    @property
    def yaw(self) -> Array:
        """NaN where the orientation is absent, or exactly the identity, which stands for none."""
        x, y, z, w = self.columns(*ORIENTATION).T
        yaw = np.arctan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
        return np.where((x == 0) & (y == 0) & (z == 0), np.nan, yaw)

    def position_at(self, time: Array) -> Array:
        """On the line between the rows around each time, and beyond them at the first or last."""
        known, first = np.unique(self.time, return_index=True)
        return np.column_stack([np.interp(time, known, x) for x in self.position[first].T])

    def hear(self, time: float, ids: Iterable[str], reason: str) -> None:
        """Note the anchors of a round, and those that its reason calls unknown."""
        for name in ids if math.isfinite(time) else ():
            self.heard[name].append(time)
        if found := _UNKNOWN.search(reason):
            self.unknown.update(set(found[1].split(", ")))

    def refuse(self, time: float, reason: str) -> None:
        """Note a round with no fix, under the reason that its status begins with."""
        known = (each for each in REASONS[1:] if reason.startswith(each))
        if math.isfinite(time):
            self.refusals.append((time, next(known, reason.partition(";")[0][:80] or "not given")))

    @property
    def covariance(self) -> Array:
        """Of the position."""
        variances = self.columns(*SIGMAS[:3]) ** 2
        parts = np.hstack((variances, np.nan_to_num(self.columns(*CORRELATIONS))))
        return parts[:, [[0, 3, 4], [3, 1, 5], [4, 5, 2]]]

    def add(self, **values: float) -> None:
        self.values.extend(values.get(name, math.nan) for name in COLUMNS)


def from_messages(messages: Iterable[tuple[topics.Topic, Any]]) -> Trajectory:
    """From the localizer's outputs, or from the simulator's truth."""
    track = Trajectory()
    # The messages of one round share a stamp, and arrive near each other in any order.
    pending: dict[int, dict[str, float]] = {}

    def settle(keep: int) -> None:
        while len(pending) > keep:
            if "x" in (values := pending.pop(next(iter(pending)))):
                track.add(**values)

    for topic, message in messages:
        stamp = decoding.stamp_of(message)
        if topic == topics.DELAYS:
            track.delays |= dict(zip(message.anchor_ids, map(float, message.delays), strict=False))
        elif topic == topics.STATUS:
            track.rounds += 1
            track.hear(stamp / SECOND, message.anchor_ids, message.reason)
            if not message.valid:
                track.refuse(stamp / SECOND, message.reason)
            for anchor, residual in zip(message.anchor_ids, message.toa_residuals, strict=False):
                if message.valid and math.isfinite(residual):
                    track.residuals[anchor].extend(
                        (stamp / SECOND, residual, anchor in message.toa_excluded_ids)
                    )
        else:
            pending.setdefault(stamp, {"time": stamp / SECOND}).update(_values(topic, message))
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
        names, values = (*STATE[:6], *ORIENTATION), (*motion_in_map(event), *event.orientation)
    elif topic == topics.POSE:
        pose, covariance = message.pose.pose, message.pose.covariance
        names = (*STATE[:3], *ORIENTATION, *SIGMAS[:3], *CORRELATIONS)
        is_known = not covariance[35] > NO_HEADING**2
        facing = decoding.quaternion(pose.orientation) if is_known else (math.nan,) * 4
        values = (*decoding.vector(pose.position), *facing)
        values += (*np.sqrt(covariance[:15:7]), *covariance[[1, 2, 8]])
    elif topic == topics.TWIST:
        names = (*STATE[3:6], *SIGMAS[3:6])
        values = (
            *decoding.vector(message.twist.twist.linear),
            *np.sqrt(message.twist.covariance[:15:7]),
        )
    else:
        names = (*STATE[6:], *SIGMAS[6:])
        values = (message.offset, message.drift, *np.sqrt(message.covariance[::3]))
    return dict(zip(names, values, strict=True))


def from_poses(messages: Iterable[Any]) -> Trajectory:
    """From any of `POSE_TYPES`. A pose that is not finite is a dropout."""
    track = Trajectory()
    for message in messages:
        track.rounds += 1
        pose = getattr(message, "pose", None)
        pose = getattr(pose, "pose", pose)
        if hasattr(message, "twist"):
            values = _values(topics.TRUTH, message)
        else:
            if pose is not None:
                place, facing = pose.position, pose.orientation
            elif hasattr(message, "point"):
                place, facing = message.point, None
            else:
                place, facing = message.transform.translation, message.transform.rotation
            numbers = (*decoding.vector(place), *(decoding.quaternion(facing) if facing else ()))
            values = dict(zip((*STATE[:3], *ORIENTATION), numbers, strict=False))
        if values and math.isfinite(values["x"] + values["y"]):
            track.add(time=decoding.stamp_of(message) / SECOND, **values)
    return track


def motion_in_map(truth: Odometry) -> list[float]:
    return [*truth.position, *rotated(unit(truth.orientation), truth.linear)]
