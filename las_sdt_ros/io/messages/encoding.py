"""From events and estimates to messages, for rclpy and rosbags alike."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ...core.linalg import Array
from ...pipeline import events
from ...pipeline.events import SECOND
from ...pipeline.frames.geometry import yaw_quaternion
from ...pipeline.outputs.estimate import Estimate, Vectors
from ...pipeline.timeline.clocks import Throttle
from . import topics
from .topics import Topic

LAST_STAMP = 2**31 * SECOND - 1
Sent = (
    events.Broadcast
    | events.Packet
    | events.Readings
    | events.Odometry
    | events.Imu
    | events.Height
    | events.Calibration
    | events.Link
)


def set_header(message: Any, stamp: int, frame: str) -> None:
    header = message.header
    header.stamp.sec, header.stamp.nanosec = divmod(
        min(max(stamp, -LAST_STAMP), LAST_STAMP), SECOND
    )
    header.frame_id = frame


def set_xyz(target: Any, values: Any) -> None:
    # Humble refuses anything but Python's own float.
    target.x, target.y, target.z = map(float, values)


def set_xyzw(target: Any, values: Any) -> None:
    target.x, target.y, target.z, target.w = map(float, values)


def _set_pose(target: Any, pose: Vectors) -> None:
    set_xyz(target.pose.position, pose.linear)
    set_xyzw(target.pose.orientation, pose.angular)
    target.covariance[:] = pose.covariance.ravel()


def _set_twist(target: Any, twist: Vectors) -> None:
    set_xyz(target.twist.linear, twist.linear)
    set_xyz(target.twist.angular, twist.angular)
    target.covariance[:] = twist.covariance.ravel()


class Encoder:
    """`new` makes a blank message of a type; `sequence` turns an array into a field's value.

    Making a message costs more than filling it, so each topic has one that is filled again and
    again. Serialize it before asking for the next.
    """

    def __init__(self, new: Callable[[str], Any], sequence: Callable[[Array], Any]) -> None:
        self._new, self._sequence = new, sequence
        self._messages: dict[Topic, Any] = {}
        self._delays_due = Throttle(1.0)
        self._link = new("geometry_msgs/msg/TransformStamped")

    def _message(self, topic: Topic) -> Any:
        if topic not in self._messages:
            self._messages[topic] = self._new(topic.type)
        return self._messages[topic]

    def _stamped(self, topic: Topic, stamp: int, frame: str) -> Any:
        message = self._message(topic)
        set_header(message, stamp, frame)
        return message

    def outputs(
        self, estimate: Estimate, wanted: Callable[[Topic], object] = lambda topic: True
    ) -> Iterator[tuple[Topic, Any]]:
        """The messages of one round, the most urgent first."""
        stamp, settings = estimate.stamp, estimate.settings
        if estimate.valid:
            message = self._stamped(topics.POSE, stamp, settings.map_frame)
            _set_pose(message.pose, estimate.pose)
            yield topics.POSE, message
            yield from self.map_to_odom(estimate)
            if wanted(topics.ODOMETRY):
                message = self._stamped(topics.ODOMETRY, stamp, settings.map_frame)
                message.child_frame_id = settings.base_frame
                _set_pose(message.pose, estimate.pose)
                _set_twist(message.twist, estimate.body_twist)
                yield topics.ODOMETRY, message
            if wanted(topics.TWIST):
                message = self._stamped(topics.TWIST, stamp, settings.map_frame)
                _set_twist(message.twist, estimate.twist)
                yield topics.TWIST, message
            if wanted(topics.CLOCK_STATE):
                yield topics.CLOCK_STATE, self._clock_state(estimate)
        if estimate.delays and self._delays_due(stamp) and wanted(topics.DELAYS):
            message = self._stamped(topics.DELAYS, stamp, settings.map_frame)
            message.anchor_ids = [str(name) for name in estimate.delays]
            columns = np.array([*estimate.delays.values()]).T
            message.delays, message.variances = map(self._sequence, columns)
            yield topics.DELAYS, message
        if wanted(topics.STATUS):
            yield topics.STATUS, self._status(estimate)

    def predicted(self, prediction: Estimate) -> Any:
        frame = prediction.settings.map_frame
        message = self._stamped(topics.PREDICTED_POSE, prediction.stamp, frame)
        _set_pose(message.pose, prediction.pose)
        return message

    def map_to_odom(self, source: Estimate) -> Iterator[tuple[Topic, Any]]:
        settings = source.settings
        if settings.publish_tf and (found := source.map_to_odom) is not None:
            frames, (x, y, z) = (settings.map_frame, settings.odom_frame), found[0].tolist()
            ahead = source.stamp + round(settings.transform_tolerance * SECOND)
            link = events.Link(*frames, (x, y, z), yaw_quaternion(found[1]))
            yield topics.TF, self._transform(topics.TF, ahead, link)

    def _clock_state(self, estimate: Estimate) -> Any:
        message = self._stamped(topics.CLOCK_STATE, estimate.stamp, estimate.checked.frame)
        clock, covariance = estimate.clock
        scale = np.array([1.0, 1e6]) / estimate.settings.propagation_speed
        message.offset, message.drift = clock.tolist()
        message.offset_seconds, message.drift_ppm = (clock * scale).tolist()
        message.covariance[:] = covariance.ravel()
        message.covariance_seconds_ppm[:] = (covariance * scale * scale[:, None]).ravel()
        return message

    def _status(self, estimate: Estimate) -> Any:
        message = self._stamped(topics.STATUS, estimate.stamp, estimate.settings.map_frame)
        fix = estimate.fix
        message.valid, message.estimator, message.reason = (
            estimate.valid,
            fix.estimator,
            estimate.reason,
        )
        message.iterations, message.degrees_of_freedom = (
            int(fix.iterations),
            int(fix.degrees_of_freedom),
        )
        message.chi_square, message.dop = float(fix.chi_square), estimate.dop
        message.noise_factor = float(fix.noise_factor)
        message.anchor_ids, message.ignored_ids = estimate.checked.ids, estimate.checked.ignored_ids
        message.toa_excluded_ids, message.doppler_excluded_ids = estimate.excluded
        for name in ("toa_residuals", "doppler_residuals", "toa_used", "doppler_used"):
            setattr(message, name, self._sequence(getattr(fix, name)))
        return message

    def event(self, event: Sent, stamp: int) -> tuple[Topic, Any]:
        """An input message. `stamp` is for an event that has none."""
        if isinstance(event, events.Broadcast):
            message = self._stamped(topics.ROUND, event.stamp, event.frame)
            message.measurements = [self._measurement(each) for each in event.receptions]
            return topics.ROUND, message
        if isinstance(event, events.Packet):
            message = self._stamped(topics.MEASUREMENT, event.stamp, event.frame)
            message.measurement = self._measurement(event.reception)
            return topics.MEASUREMENT, message
        if isinstance(event, events.Readings):
            return topics.READINGS, self._readings(event)
        if isinstance(event, events.Height):
            message = self._stamped(topics.HEIGHT, event.stamp, "")
            message.pose.pose.position.z, message.pose.covariance[14] = map(float, event[1:])
            return topics.HEIGHT, message
        if isinstance(event, events.Imu):
            message = self._stamped(topics.IMU, event.stamp, event.frame)
            set_xyz(message.linear_acceleration, event.force)
            set_xyz(message.angular_velocity, event.rate)
            message.orientation_covariance[0] = -1.0
            return topics.IMU, message
        if isinstance(event, events.Calibration):
            message = self._stamped(topics.CALIBRATION, event.stamp, "")
            message.drift, message.drift_variance = float(event.drift), float(event.variance)
            return topics.CALIBRATION, message
        if isinstance(event, events.Odometry):
            return topics.ODOM, self.odometry(topics.ODOM, event)
        if event.stamp is not None:
            return topics.TF, self._transform(topics.TF, event.stamp, event)
        return topics.TF_STATIC, self._transform(topics.TF_STATIC, stamp, event)

    def _readings(self, event: events.Readings) -> Any:
        message = self._stamped(topics.READINGS, event.stamp, event.frame)
        message.tick_rate, readings, announced = float(event.tick_rate), [], []
        for reading in event.readings:
            readings.append(self._new("las_sdt_ros/msg/CounterReading"))
            for name, value in zip(reading._fields, reading, strict=True):
                setattr(readings[-1], name, value)
        for name, place in event.announced:
            announced.append(self._new("las_sdt_ros/msg/AnnouncedPosition"))
            announced[-1].anchor_id = name
            set_xyz(announced[-1].position, place)
        message.readings, message.announced = readings, announced
        return message

    def odometry(self, topic: Topic, event: events.Odometry) -> Any:
        message = self._stamped(topic, event.stamp, event.frame)
        message.child_frame_id = event.child_frame
        set_xyz(message.pose.pose.position, event.position)
        set_xyzw(message.pose.pose.orientation, event.orientation)
        message.pose.covariance[[14, 35]] = event.height_variance, event.yaw_variance
        twist = (event.linear, event.angular, event.twist_covariance)
        _set_twist(message.twist, Vectors(*map(np.array, twist)))
        return message

    def _measurement(self, reception: events.Reception) -> Any:
        m = self._new("las_sdt_ros/msg/Measurement")
        m.anchor_id = reception.anchor_id
        m.radio_time, m.toa, m.toa_variance, m.doppler, m.doppler_variance = map(
            float, reception[1:6]
        )
        if reception.anchor_position is not None:
            state = self._new("las_sdt_ros/msg/AnchorState")
            set_xyz(state.position, reception.anchor_position)
            set_xyz(state.velocity, reception.anchor_velocity)
            m.anchor_state = [state]
        return m

    def _transform(self, topic: Topic, stamp: int, link: events.Link) -> Any:
        set_header(self._link, stamp, link.parent)
        self._link.child_frame_id = link.child
        set_xyz(self._link.transform.translation, link.translation)
        set_xyzw(self._link.transform.rotation, link.rotation)
        message = self._message(topic)
        message.transforms = [self._link]
        return message
