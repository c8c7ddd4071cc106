"""The `replay_gate` node: starts a paused `ros2 bag play`, and ends when all of it is solved."""

import time
from collections.abc import Iterator
from functools import partial

from rosbag2_interfaces.srv import Resume

from ..io.messages import topics
from . import parameters, running
from .interfaces import advertise, listen_raw
from .pacing import PacedNode, Replay


class GateNode(PacedNode):
    def __init__(self) -> None:
        super().__init__("las_replay_gate")
        self._resume = self.create_client(Resume, "rosbag2_player/resume")
        map_frame = parameters.read_once(self, Replay).map_frame
        relay = partial(self.replay_transforms, advertise(self, topics.TF), map_frame)
        listen_raw(self, topics.RECORDED_TF, relay)

    def steps(self) -> Iterator[None]:
        def is_joined() -> bool:
            names = (self.resolve_topic_name(topic.name) for topic in topics.RADIO)
            both = any(self.count_publishers(x) and self.count_subscribers(x) for x in names)
            return both and self._resume.service_is_ready()

        yield from self.until_ready(is_joined)
        answer, asked = self._resume.call_async(Resume.Request()), time.monotonic()
        while not answer.done() and self._resume.service_is_ready():
            # A request can be lost while the two are still discovering each other.
            if time.monotonic() - asked > 1.0:
                answer, asked = self._resume.call_async(Resume.Request()), time.monotonic()
            yield
        while self._resume.service_is_ready():
            yield
        yield from self.until_quiet()


def main() -> int:
    return running.run(GateNode)
