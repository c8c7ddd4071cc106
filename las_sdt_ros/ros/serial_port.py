"""A serial port that may be unplugged at any time."""

import time
from collections import defaultdict
from collections.abc import Callable

import serial
from rclpy.node import Node

from ..pipeline.timeline.clocks import Throttle
from .running import STEADY

# Seconds between looks at the port, between tries to open it, and between like warnings.
_POLL, _RETRY, _LOG_INTERVAL = 0.004, 0.5, 10.0


class SerialPort:
    """Calls `on_open` whenever it has been opened, and `on_data` at each look, even with none."""

    def __init__(
        self,
        node: Node,
        name: str,
        on_open: Callable[[], None],
        on_data: Callable[[bytes], None],
        baud: int = 115_200,
    ) -> None:
        self._node, self._name, self._on_open, self._on_data = node, name, on_open, on_data
        self._port: serial.Serial | None = None
        self._baud, self._last_try = baud, -_RETRY
        self._due: dict[str, Throttle] = defaultdict(lambda: Throttle(_LOG_INTERVAL))
        node.create_timer(_POLL, self._poll, clock=STEADY)

    def _poll(self) -> None:
        try:
            if self._port is None and time.monotonic() - self._last_try > _RETRY:
                self._last_try = time.monotonic()
                options = {"timeout": 0, "write_timeout": 0, "exclusive": True}
                self._port = serial.Serial(self._name, self._baud, **options)
                self._node.get_logger().info(f"reading {self._name}")
                self._on_open()
            if self._port is not None:
                self._on_data(self._port.read(1 << 12))
        except (OSError, ValueError) as error:
            self.warn("port", f"{self._name}: {error}; trying again")
            if self._port is not None:
                self._port.close()
            self._port = None

    def write(self, data: bytes) -> None:
        if self._port is not None:
            self._port.write(data)

    def set_baud(self, baud: int) -> None:
        self._baud = baud
        if self._port is not None:
            self._port.baudrate = baud

    def warn(self, kind: str, text: str) -> None:
        """Each kind of warning is given now and then only."""
        if self._due[kind](time.monotonic_ns()):
            self._node.get_logger().warning(text)
