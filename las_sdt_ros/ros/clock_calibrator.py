"""The `clock_calibrator` node. It takes the localizer's parameters."""

from rclpy.node import Node

from ..io.messages import topics
from ..pipeline.calibrator import make_calibrator
from ..pipeline.events import Calibration
from ..pipeline.settings import Settings
from . import parameters, running
from .inputs import Inputs
from .interfaces import advertise, make_encoder


class CalibratorNode(Node):
    def __init__(self) -> None:
        super().__init__("clock_calibrator")
        parameters.declare(self, Settings)
        settings, anchors, *_ = parameters.configuration(parameters.values(self))
        parameters.freeze(self)
        self._encoder, self._output = make_encoder(), advertise(self, topics.CALIBRATION)
        wanted = (topics.TF_STATIC, topics.TF, topics.ODOM, *topics.OWN_RADIO)
        self._inputs = Inputs(self, make_calibrator(settings, anchors, self._publish), wanted)
        self.get_logger().info(f"{len(anchors)} anchors; calibrating whenever odom stands still")

    def _publish(self, calibration: Calibration) -> None:
        self._output.publish(self._encoder.event(calibration, calibration.stamp)[1])


def main() -> int:
    return running.run(CalibratorNode)
