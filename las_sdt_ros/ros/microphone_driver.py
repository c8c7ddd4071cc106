"""The `microphone_driver` node: rounds from sound beacons. It takes the localizer's parameters."""

import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from rclpy.node import Node

from ..io.messages import topics
from ..pipeline.events import SECOND
from ..pipeline.settings import InputError, Settings, parameter
from ..sound.receiver import Receiver
from . import parameters, running
from .interfaces import advertise, make_encoder

# Seconds: in one buffer, with no samples before the device counts as gone, and between warnings.
_BUFFER, _GONE, _LOG_INTERVAL = 0.02, 2.0, 10.0
# Buffers that may wait for the receiver. Older ones are lost, as in an overrun.
_MOST_WAITING = 100


@dataclass(frozen=True)
class Microphone(Settings):
    device: str = parameter("", "The input's number, or part of its name; empty for the default.")
    sample_rate: int = parameter(48_000, "Of the recording (Hz).", 8000, 192_000)
    frame_id: str = parameter("", "The microphone's frame; empty if it is at the base's origin.")


_OWN = ("device", "sample_rate", "frame_id")


class MicrophoneNode(Node):
    def __init__(self) -> None:
        super().__init__("microphone_driver")
        try:
            import pyaudio
        except ImportError:
            raise InputError("this driver needs PyAudio: apt install python3-pyaudio") from None
        self._library, chosen = pyaudio, parameters.declare(self, Microphone)
        parameters.freeze(self)
        values = parameters.values(self)
        self._device, self._rate, self._frame = (values.pop(name) for name in _OWN)
        settings, anchors, *_ = parameters.configuration(values)
        self._receiver = Receiver(settings, chosen, anchors, self._rate)
        self._encoder, self._output = make_encoder(), advertise(self, topics.ROUND)
        self._buffers: deque[tuple[bytes, int]] = deque(maxlen=_MOST_WAITING)
        self._audio: Any = None
        self._last_sound, self._overruns = -_GONE, 0
        self.create_timer(_BUFFER, self._poll, clock=running.STEADY)
        self.create_timer(_LOG_INTERVAL, self._report, clock=running.STEADY)

    def _on_sound(self, data: bytes, frames: int, times: Any, status: int) -> tuple[None, int]:
        """In PortAudio's thread."""
        self._overruns += bool(status) or len(self._buffers) == _MOST_WAITING
        self._buffers.append((data, self.get_clock().now().nanoseconds))
        self._last_sound = time.monotonic()
        return None, self._library.paContinue

    def _poll(self) -> None:
        if time.monotonic() - self._last_sound > _GONE:
            self._reopen()
        for _ in range(len(self._buffers)):
            data, stamp = self._buffers.popleft()
            for round_ in self._receiver.feed(np.frombuffer(data, "<i2") / 32768):
                start = stamp - round(self._receiver.time * SECOND)
                event = round_._replace(stamp=start + round_.stamp, frame=self._frame)
                self._output.publish(self._encoder.event(event, 0)[1])

    def close(self) -> None:
        if self._audio is not None:
            with suppress(OSError):
                self._audio.terminate()
        self._audio = None

    def _reopen(self) -> None:
        """PortAudio lists the devices only as it starts, so it is started anew."""
        if self._audio is not None:
            self.get_logger().warning("the microphone gives no samples; trying again")
        self.close()
        try:
            self._audio = self._library.PyAudio()
            device = self._find_device()
            self._audio.open(
                self._rate,
                1,
                self._library.paInt16,
                input=True,
                input_device_index=device["index"],
                frames_per_buffer=round(_BUFFER * self._rate),
                stream_callback=self._on_sound,
            )
            self.get_logger().info(f"listening to {device['name']}")
        except (OSError, ValueError) as error:
            self.close()
            words = f"cannot record: {error}; trying again"
            self.get_logger().warning(words, throttle_duration_sec=_LOG_INTERVAL)
        self._last_sound = time.monotonic()

    def _find_device(self) -> dict[str, Any]:
        audio, wanted = self._audio, self._device.casefold()
        if not wanted:
            return audio.get_default_input_device_info()
        devices = map(audio.get_device_info_by_index, range(audio.get_device_count()))
        inputs = [each for each in devices if each["maxInputChannels"]]
        for each in sorted(inputs, key=lambda each: len(each["name"])):
            if wanted == str(each["index"]) or (
                wanted in each["name"].casefold() and not wanted.isdigit()
            ):
                return each
        names = ", ".join(f"{each['index']} ({each['name']})" for each in inputs)
        raise OSError(f"no input is called {self._device!r}; there are {names or 'none'}")

    def _report(self) -> None:
        troubles = self._receiver.troubles() if self._receiver.time else []
        troubles += [f"samples were lost {self._overruns} times"] * bool(self._overruns)
        self._overruns = 0
        self._receiver.forget_troubles()
        for trouble in troubles:
            self.get_logger().warning(trouble)


def main() -> int:
    nodes: list[MicrophoneNode] = []

    def make() -> Node:
        nodes.append(MicrophoneNode())
        return nodes[0]

    try:
        return running.run(make)
    finally:
        for node in nodes:
            node.close()
