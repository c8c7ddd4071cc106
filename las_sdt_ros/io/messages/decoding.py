"""From serialized messages to events. rclpy's and rosbags' messages have the same attributes."""

import math
import struct
from collections.abc import Callable
from typing import Any

from ...pipeline import events
from ...pipeline.anchors import Anchors
from ...pipeline.events import SECOND, Event, Quaternion, Vector
from . import topics
from .topics import Topic

# Several times the largest legal round, and a thousand static transforms.
_MAX_BYTES = {topics.TF_STATIC: 1 << 20, topics.TF: 1 << 20}
_MAX_BYTES_OTHERWISE = 1 << 16


def stamp_of(message: Any) -> int:
    stamp = message.header.stamp
    return int(stamp.sec) * SECOND + int(stamp.nanosec)


def vector(value: Any) -> Vector:
    return value.x, value.y, value.z


def quaternion(value: Any) -> Quaternion:
    return value.x, value.y, value.z, value.w


def decode(
    topic: Topic, raw: bytes, deserialize: Callable[[bytes], Any], arrival: int, anchors: Anchors
) -> list[Event]:
    """The events in a message. One that is too large is refused before it is deserialized."""
    if len(raw) <= _MAX_BYTES.get(topic, _MAX_BYTES_OTHERWISE):
        if topic == topics.RANGE:
            return _range(deserialize(raw), arrival, anchors)
        if topic == topics.RANGES:
            return _ranges(deserialize(raw), arrival, anchors)
        return _READERS[topic](deserialize(raw))
    if topic != topics.ROUND:
        raise ValueError(f"a message of {len(raw)} bytes is too large")
    seconds, nanoseconds = struct.unpack_from("<iI" if raw[1] & 1 else ">iI", raw, 4)
    return [events.Broadcast(seconds * SECOND + nanoseconds, "", (), is_oversized=True)]


def odometry(message: Any) -> events.Odometry:
    pose, twist = message.pose.pose, message.twist.twist
    return events.Odometry(
        stamp_of(message),
        message.header.frame_id,
        message.child_frame_id,
        vector(pose.position),
        quaternion(pose.orientation),
        vector(twist.linear),
        vector(twist.angular),
        message.twist.covariance.tolist(),
        float(message.pose.covariance[35]),
        float(message.pose.covariance[14]),
    )


def _reception(m: Any) -> events.Reception:
    values = m.anchor_id, m.radio_time, m.toa, m.toa_variance, m.doppler, m.doppler_variance
    for state in m.anchor_state:
        return events.Reception(*values, vector(state.position), vector(state.velocity))
    return events.Reception(*values)


def _round(message: Any) -> list[Event]:
    receptions = [_reception(each) for each in message.measurements]
    return [events.Broadcast(stamp_of(message), message.header.frame_id, receptions)]


def _packet(message: Any) -> list[Event]:
    reception = _reception(message.measurement)
    return [events.Packet(stamp_of(message), message.header.frame_id, reception)]


def is_within_limits(message: Any) -> bool:
    """Many drivers leave the limits at zero."""
    is_beyond = 0 < message.max_range < message.range or message.range < message.min_range > 0
    return math.isfinite(message.range) and not is_beyond


def _range(message: Any, arrival: int, anchors: Anchors) -> list[Event]:
    """Its frame is the anchor, or ``anchor@tag``. Many drivers leave the stamp at zero."""
    stamp, metres = stamp_of(message) or arrival, float(message.range)
    if not is_within_limits(message):
        return []
    variance = float(getattr(message, "variance", 0.0))
    anchor, tag = message.header.frame_id, ""
    if "@" in anchor and anchors.slot(anchor) is None:
        anchor, _, tag = anchor.rpartition("@")
    reception = events.Reception(anchor, stamp / SECOND, metres, variance)
    return [events.Packet(stamp, tag, reception, events.TWO_WAY)]


def _ranges(message: Any, arrival: int, anchors: Anchors) -> list[Event]:
    ranges = [float(each) for each in message.data[message.layout.data_offset :]]
    if any(0 < each < math.inf for each in ranges[len(anchors) :]):
        raise ValueError(f"{len(ranges)} ranges, but the anchor file has {len(anchors)} anchors")
    pairs = (pair for pair in zip(anchors, ranges, strict=False) if math.isfinite(pair[1]))
    heard = [events.Reception(anchor.id, arrival / SECOND, each) for anchor, each in pairs]
    return [events.Broadcast(arrival, "", heard, implied=events.TWO_WAY)]


def _readings(message: Any) -> list[Event]:
    readings = [
        events.Reading(r.sender, r.sequence, r.listener, r.ticks, r.counter_bits, r.clock_rate_ppm)
        for r in message.readings
    ]
    announced = [(each.anchor_id, vector(each.position)) for each in message.announced]
    stamp, frame = stamp_of(message), message.header.frame_id
    return [events.Readings(stamp, frame, readings, announced, message.tick_rate)]


def _initial_pose(message: Any) -> list[Event]:
    pose, variance = message.pose.pose, float(message.pose.covariance[35])
    place = vector(pose.position), quaternion(pose.orientation)
    return [events.InitialPose(message.header.frame_id, *place, variance)]


def _height(message: Any) -> list[Event]:
    pose = message.pose
    return [events.Height(stamp_of(message), pose.pose.position.z, float(pose.covariance[14]))]


def _imu(message: Any) -> list[Event]:
    force = *vector(message.linear_acceleration), message.linear_acceleration_covariance[0]
    rate = *vector(message.angular_velocity), message.angular_velocity_covariance[0]
    return _sample(stamp_of(message), message.header.frame_id, *rate, *force)


def imu_of_cdr(raw: bytes) -> list[Event]:
    """The same with no message made, which costs rclpy more than the whole of the filter."""
    order = {b"\0\0": ">", b"\0\1": "<"}[raw[:2]]
    seconds, nanoseconds, length = struct.unpack_from(f"{order}iII", raw, 4)
    # Past the orientation, each vector is followed by its covariance.
    numbers = struct.unpack_from(f"{order}104x4d64x4d64x", raw, 4 + (12 + length + 7) // 8 * 8)
    return _sample(seconds * SECOND + nanoseconds, raw[16 : 15 + length].decode(), *numbers)


def _sample(stamp: int, frame: str, *numbers: float) -> list[Event]:
    """A covariance that begins with -1 marks a quantity that the sensor lacks."""
    roll, pitch, yaw, of_rate, x, y, z, of_force = numbers
    x = math.nan if -1 in (of_rate, of_force) else x
    return [events.Imu(stamp, frame, (x, y, z), (roll, pitch, yaw))]


def links(message: Any, static: bool) -> list[events.Link]:
    return [
        events.Link(
            each.header.frame_id,
            each.child_frame_id,
            vector(each.transform.translation),
            quaternion(each.transform.rotation),
            None if static else stamp_of(each),
        )
        for each in message.transforms
    ]


_READERS: dict[Topic, Callable[[Any], list[Event]]] = {
    topics.ROUND: _round,
    topics.MEASUREMENT: _packet,
    topics.READINGS: _readings,
    topics.ODOM: lambda message: [odometry(message)],
    topics.CALIBRATION: lambda m: [events.Calibration(stamp_of(m), m.drift, m.drift_variance)],
    topics.INITIAL_POSE: _initial_pose,
    topics.HEIGHT: _height,
    topics.IMU: _imu,
    topics.TF_STATIC: lambda message: [*links(message, static=True)],
    topics.TF: lambda message: [*links(message, static=False)],
}
