"""What both replays do: wait for a localizer, pass on transforms, and wait until it is done."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass

from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.serialization import deserialize_message

from ..io.messages import topics
from ..pipeline.frames.tree import same_frame
from ..pipeline.settings import Settings, parameter
from . import running
from .interfaces import listen_raw, message_class

_TICK = 0.005
# Seconds to wait for the localizer to answer, and without an answer before it counts as idle.
_PATIENCE, _QUIET = 5.0, 1.0
# Fast DDS announces a process every 3 s, so a recorder or a viewer may take that long to join.
_DISCOVERY = 3.2


@dataclass(frozen=True)
class Replay:
    map_frame: str = parameter(
        Settings.map_frame, "Recorded transforms from this frame are not played."
    )


class PacedNode(Node):
    """Runs its `steps`, and then ends."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._answered, self._steps = 0.0, self.steps()
        self.create_timer(_TICK, self._tick, clock=running.STEADY)

    def steps(self) -> Iterator[None]:
        """Yields whenever it has to wait."""
        raise NotImplementedError

    def _tick(self) -> None:
        if next(self._steps, running.Finished) is running.Finished:
            raise running.Finished

    def replay_transforms(self, output: Publisher, map_frame: str, data: bytes) -> None:
        """A recorded map to odom is left out: it would fight with the new one."""
        with suppress(RuntimeError):
            message = deserialize_message(data, message_class(topics.TF.type))
            links = message.transforms
            message.transforms = [x for x in links if not same_frame(x.header.frame_id, map_frame)]
            if message.transforms:
                output.publish(message)

    def _on_answer(self, message: bytes) -> None:
        self._answered = time.monotonic()

    def until_ready(self, is_heard: Callable[[], bool]) -> Iterator[None]:
        while not is_heard():
            self.get_logger().info("waiting for a localizer", throttle_duration_sec=10.0)
            yield
        # Markers come only once the localizer has discovered this node in turn.
        greeting = listen_raw(self, topics.MARKERS, self._on_answer)
        deadline = time.monotonic() + _PATIENCE
        while not self._answered and time.monotonic() < deadline:
            yield
        self.destroy_subscription(greeting)
        listen_raw(self, topics.STATUS, self._on_answer)
        yield from self.until_quiet(_DISCOVERY)

    def until_quiet(self, least: float = _QUIET) -> Iterator[None]:
        start = time.monotonic()
        while time.monotonic() < min(max(start + least, self._answered + _QUIET), start + 60):
            yield
