"""The `loco_driver` node: counter readings from a Bitcraze Loco node in sniffer mode."""

import time
from dataclasses import dataclass

import serial
from rclpy.node import Node

from ..io.loco.frames import BINARY_MODE, Deframer
from ..io.loco.packets import readings_of
from ..io.messages import topics
from ..pipeline.settings import parameter
from . import parameters, running
from .inputs import STEADY
from .interfaces import advertise, make_encoder

# Seconds between looks at the port, between tries to open it, and of silence that is worth a word.
_POLL, _RETRY, _SILENCE = 0.004, 0.5, 5.0
_LOG_INTERVAL = 10.0


@dataclass(frozen=True)
class Sniffer:
    port: str = parameter("/dev/ttyACM0", "The sniffer's serial port.")
    frame_id: str = parameter("", "The antenna's frame; empty if it is at the base frame's origin.")


class LocoDriverNode(Node):
    def __init__(self) -> None:
        super().__init__("loco_driver")
        self._sniffer = parameters.read_once(self, Sniffer)
        self._encoder, self._output = make_encoder(), advertise(self, topics.READINGS)
        self._port: serial.Serial | None = None
        self._deframer = Deframer()
        self._last_packet = self._last_try = -_RETRY
        self.create_timer(_POLL, self._poll, clock=STEADY)

    def _poll(self) -> None:
        try:
            if time.monotonic() - max(self._last_packet, self._last_try) > _RETRY:
                self._wake()
            data = b"" if self._port is None else self._port.read(1 << 12)
        except (OSError, ValueError) as error:
            self._warn(f"{self._sniffer.port}: {error}; trying again")
            if self._port is not None:
                self._port.close()
            self._port = None
            return
        for frame in self._deframer.feed(data):
            try:
                event = readings_of(
                    frame, self.get_clock().now().nanoseconds, self._sniffer.frame_id
                )
            except ValueError as error:
                self._warn(f"skipped a packet: {error}")
                continue
            if event is not None:
                self._last_packet = time.monotonic()
                self._output.publish(self._encoder.event(event, event.stamp)[1])

    def _wake(self) -> None:
        """Open the port if need be, and ask for binary mode, which a power cycle undoes."""
        self._last_try = time.monotonic()
        if self._port is None:
            self._port = serial.Serial(
                self._sniffer.port, timeout=0, write_timeout=0, exclusive=True
            )
            self._deframer, self._last_packet = Deframer(), self._last_try
            self.get_logger().info(f"reading {self._sniffer.port}")
        elif self._last_try - self._last_packet > _SILENCE:
            self._warn(
                "no TDoA packets: is the node a sniffer, and are the anchors in a TDoA mode?"
            )
        self._port.write(BINARY_MODE)

    def _warn(self, text: str) -> None:
        self.get_logger().warning(text, throttle_duration_sec=_LOG_INTERVAL)


def main() -> int:
    return running.run(LocoDriverNode)
