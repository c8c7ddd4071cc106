"""What a replay must wait for: a localizer that listens, and then one that has finished."""

import time
from collections.abc import Callable, Iterator

from rclpy.node import Node

from ..io.messages import topics
from . import running
from .interfaces import listen_raw

_TICK = 0.005
# Seconds to wait for the localizer to answer, and without an answer before it counts as idle.
_PATIENCE, _QUIET = 5.0, 1.0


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
        yield from self.until_quiet()

    def until_quiet(self) -> Iterator[None]:
        start = time.monotonic()
        while time.monotonic() < min(max(start, self._answered) + _QUIET, start + 60):
            yield
