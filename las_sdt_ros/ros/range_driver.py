"""The `range_driver` node: two-way ranges from a kit on a serial port."""

import math
import time
from dataclasses import dataclass
from itertools import cycle

from rclpy.node import Node

from ..io.kits import dwm1001
from ..io.kits.ranges import Report
from ..io.kits.stream import KitStream
from ..io.messages import topics
from ..io.messages.encoding import set_header
from ..pipeline.events import Readings, Vector
from ..pipeline.settings import parameter
from . import parameters, running
from .interfaces import advertise, make_encoder, message_class
from .serial_port import SerialPort

_BAUDS = (115_200, 921_600)
# Seconds with no range before the next step to wake a kit, and the same once it has given some:
# a DWM1001 at rest may report only every 10 s.
_WAKING, _SILENCE = 1.2, 12.0
# Seconds after which the anchors' places are announced again.
_ANNOUNCING = 1.0


@dataclass(frozen=True)
class Connection:
    port: str = parameter("/dev/ttyACM0", "The tag's serial port.")
    baud: int = parameter(0, "Its speed; 0 tries 115200 and 921600 in turn.", 0, 12_000_000)
    frame_id: str = parameter("", "Its id in tags.<id> or its antenna's frame, for TF.")


class RangeDriverNode(Node):
    def __init__(self) -> None:
        super().__init__("range_driver")
        connection = parameters.read_once(self, Connection)
        self._suffix = connection.frame_id and f"@{connection.frame_id}"
        self._bauds = cycle([connection.baud] if connection.baud else _BAUDS)
        self._ranges, self._readings = (
            advertise(self, topics.RANGE),
            advertise(self, topics.READINGS),
        )
        self._encoder, self._message = make_encoder(), message_class(topics.RANGE.type)()
        self._message.field_of_view, self._message.max_range = math.tau, 1e4
        self._places: dict[str, Vector] = {}
        self._stamp, self._announced = 0, 0.0
        self._begin()
        self._port = SerialPort(self, connection.port, self._begin, self._take, next(self._bauds))

    def _begin(self) -> None:
        self._stream, self._recent, self._steps = KitStream(), b"", 0
        self._due = time.monotonic() + _WAKING

    def _take(self, data: bytes) -> None:
        known, skipped = self._stream.kit, self._stream.skipped
        self._recent = (self._recent + data)[-256:]
        for report in self._stream.feed(data):
            self._due, self._recent, self._steps = time.monotonic() + _SILENCE, b"", 0
            self._publish(report)
        if self._stream.kit != known:
            self.get_logger().info(f"the kit is {self._stream.kit}")
        if known and self._stream.skipped > skipped:
            self._port.warn("line", f"skipped {self._stream.skipped} lines or frames with no range")
        if time.monotonic() > self._due:
            self._wake()

    def _wake(self) -> None:
        """One step. The other kits print by themselves, and ignore what a DWM1001 needs."""
        self._due, self._steps = time.monotonic() + _WAKING, self._steps + 1
        if dwm1001.PROMPT in self._recent and self._steps % 3 != 1:
            self._port.write(dwm1001.START)
            self._due, self._steps = self._due + _WAKING, self._steps + (-self._steps) % 3
        elif self._steps % 3 == 1:
            self._port.write(dwm1001.OPEN_SHELL)
        elif not self._stream.kit:
            self._port.set_baud(next(self._bauds))
        self._recent = b""
        if self._steps > 3:
            self._port.warn("silence", "no ranges: is this the tag, and are the anchors ranging?")

    def _publish(self, report: Report) -> None:
        places = {each.anchor: each.place for each in report.ranges if each.place}
        if (
            places.items() - self._places.items()
            or time.monotonic() > self._announced + _ANNOUNCING
        ):
            self._places = places if len(self._places) > 64 else self._places | places
            self._announced = time.monotonic()
            if self._places:
                event = Readings(
                    self.get_clock().now().nanoseconds, "", [], [*self._places.items()]
                )
                self._readings.publish(self._encoder.event(event, event.stamp)[1])
        now = self.get_clock().now().nanoseconds
        for each in report.ranges:
            if not math.isnan(each.metres):
                # Ranges that were read together keep their order.
                self._stamp = self._stamp + 10_000 if 0 <= self._stamp + 10_000 - now < 1e8 else now
                set_header(self._message, self._stamp, each.anchor + self._suffix)
                self._message.range = each.metres
                self._ranges.publish(self._message)


def main() -> int:
    return running.run(RangeDriverNode)
