"""The `simulator` node: publishes a simulated run as its time comes."""

from collections.abc import Iterator
from time import monotonic

from rclpy.node import Node

from ..io.messages import topics
from ..sim.scenario import Scenario
from ..sim.simulation import Simulated, Simulation, Truth
from . import parameters, running
from .interfaces import advertise, make_encoder

_TICK = 0.005
# Seconds for which the run waits to begin until DDS has found a listener.
_PATIENCE = 8.0
_TOPICS = (
    *topics.OWN_RADIO,
    topics.ODOM,
    topics.IMU,
    topics.CALIBRATION,
    topics.TF_STATIC,
    topics.TF,
    topics.TRUTH,
)


class SimulatorNode(Node):
    def __init__(self) -> None:
        super().__init__("las_simulator")
        self._scenario = parameters.read_once(self, Scenario)
        self._encoder = make_encoder()
        self._outputs = {topic: advertise(self, topic) for topic in _TOPICS}
        self._events: Iterator[tuple[int, Simulated]] | None = None
        self._next: tuple[int, Simulated] | None = None
        self._patience = monotonic() + _PATIENCE
        self.create_timer(_TICK, self._tick)

    def _tick(self) -> None:
        now = self.get_clock().now().nanoseconds
        if self._events is None:
            heard = any(self._outputs[topic].get_subscription_count() for topic in topics.OWN_RADIO)
            if not heard and monotonic() < self._patience:
                return
            self._events = iter(Simulation(self._scenario, now))
            self._next = next(self._events)
        while self._next is not None and self._next[0] <= now:
            time, event = self._next
            if isinstance(event, Truth):
                topic, message = topics.TRUTH, self._encoder.odometry(topics.TRUTH, event.base)
            else:
                topic, message = self._encoder.event(event, time)
            self._outputs[topic].publish(message)
            self._next = next(self._events, None)
        if self._next is None:
            raise running.Finished


def main() -> int:
    return running.run(SimulatorNode)
