"""The `autopilot_bridge` node: the localizer's pose, for ArduPilot or PX4 through mavros."""

from rclpy.node import Node
from rclpy.serialization import deserialize_message

from ..io.messages import topics
from ..io.messages.decoding import quaternion, stamp_of, vector
from ..io.messages.encoding import set_header, set_xyz, set_xyzw
from ..pipeline.events import SECOND
from ..pipeline.outputs.autopilot import Bridge, Handover
from ..pipeline.settings import InputError, build
from . import parameters, running
from .interfaces import advertise, listen_raw, message_class

# A wrong guess at either would steer the vehicle wrongly.
_REQUIRED = {"autopilot", "x_bearing"}


class BridgeNode(Node):
    def __init__(self) -> None:
        super().__init__("autopilot_bridge")
        if missing := _REQUIRED - parameters.declare(self, Handover):
            raise InputError(f"{' and '.join(sorted(missing))} must be given")
        parameters.freeze(self)
        self._bridge = Bridge(build(Handover, parameters.values(self)))
        # Reliable, or mavros would not hear it; shallow, so that no old pose is sent again.
        self._output = advertise(self, topics.VISION_POSE, depth=1)
        self._kind = message_class(topics.POSE.type)
        listen_raw(self, topics.POSE, self._on_pose)

    def _on_pose(self, raw: bytes) -> None:
        try:
            message = deserialize_message(raw, self._kind)
            stamp, pose, covariance = stamp_of(message), message.pose.pose, message.pose.covariance
            turned = self._bridge.convert(
                (self.get_clock().now().nanoseconds - stamp) / SECOND,
                stamp,
                vector(pose.position),
                quaternion(pose.orientation),
                covariance.reshape(6, 6),
            )
        except Exception as error:  # withheld, or unreadable
            self.get_logger().warning(f"withheld a pose: {error}", throttle_duration_sec=2.0)
            return
        set_header(message, stamp, f"{message.header.frame_id}_enu")
        set_xyz(pose.position, turned.linear)
        set_xyzw(pose.orientation, turned.angular)
        covariance[:] = turned.covariance.ravel()
        self._output.publish(message)
        self.get_logger().info(f"sending poses on {self._output.topic_name}", once=True)


def main() -> int:
    return running.run(BridgeNode)
