"""Feeds a node's subscriptions to the pipeline."""

import time
from collections.abc import Sequence
from functools import partial

import rclpy
from rclpy.clock import Clock, ClockType
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.serialization import deserialize_message

from ..io.messages import topics
from ..io.messages.decoding import decode
from ..io.messages.topics import Topic
from ..pipeline.events import SECOND
from ..pipeline.localizer import Localizer
from .interfaces import listen_raw, message_class

# Messages taken in one go, so that a flood leaves time for services and timers.
_BURST = 200
_SOON, _LONGEST_STAY = SECOND // 250, 0.05
_POLL = 0.02
# Seconds after which a ROS clock that stands still has ended rather than paused.
_STOPPED = 2.0
STEADY = Clock(clock_type=ClockType.STEADY_TIME)


class Inputs:
    """Messages are taken serialized, so that an oversized or corrupt one costs nothing."""

    def __init__(self, node: Node, localizer: Localizer, wanted: Sequence[Topic]) -> None:
        self._node, self._localizer = node, localizer
        self._parsers = {
            topic: partial(deserialize_message, message_type=message_class(topic.type))
            for topic in wanted
        }
        self._subscriptions = {
            topic: listen_raw(node, topic, partial(self._on_message, topic)) for topic in wanted
        }
        # Some broadcasters of static transforms are volatile, and a latched listener misses those.
        volatile = topics.TF_STATIC._replace(latched=False)
        self._volatile = listen_raw(node, volatile, partial(self._feed, topics.TF_STATIC))
        self._wait_set = rclpy_implementation.WaitSet(
            len(wanted), 0, 0, 0, 0, 0, node.context.handle
        )
        self._aids = [topic for topic in wanted if topic not in topics.RADIO]
        self._overdue = node.create_timer(_POLL, self._check_overdue, clock=STEADY)
        self._overdue.cancel()
        self._last_packet = 0
        self._last_tick = (0, 0.0)

    def close(self) -> None:
        for subscription in (*self._subscriptions.values(), self._volatile):
            self._node.destroy_subscription(subscription)
        self._node.destroy_timer(self._overdue)

    def _on_message(self, topic: Topic, raw: bytes) -> None:
        self._feed(topic, raw)
        self._drain(topic)
        # A turn of the executor costs as much as a solve, so a fast radio is served without one.
        end = time.monotonic() + _LONGEST_STAY
        while topic in topics.RADIO and time.monotonic() < end and self._ready([topic], _SOON):
            self._drain(topic)

    def _ready(self, wanted: list[Topic], timeout: int) -> list[Topic]:
        """The topics that have a message within `timeout` nanoseconds."""
        handles = [self._subscriptions[topic].handle for topic in wanted]
        self._wait_set.clear_entities()
        for handle in handles:
            self._wait_set.add_subscription(handle)
        self._wait_set.wait(timeout)
        ready = self._wait_set.get_ready_entities("subscription")
        return [
            topic
            for topic, each in zip(wanted, handles, strict=True)
            if ready and each.pointer in ready
        ]

    def _drain(self, topic: Topic) -> None:
        subscription = self._subscriptions[topic]
        for _ in range(_BURST):
            with subscription.handle:
                taken = subscription.handle.take_message(subscription.msg_type, True)
            if taken is None:
                return
            self._feed(topic, taken[0])

    def _feed(self, topic: Topic, raw: bytes) -> None:
        if topic in topics.RADIO:
            # The executor serves topics in turn, but a round needs the aids that came before it.
            for aid in self._ready(self._aids, 0):
                self._drain(aid)
        try:
            for event in decode(topic, raw, self._parsers[topic]):
                self._localizer.feed(event)
        except Exception as error:
            self._survive(topic, error)
        if topic is topics.MEASUREMENT or topic is topics.READINGS:
            self._last_packet = self._node.get_clock().now().nanoseconds
            self._last_tick = self._last_packet, time.monotonic()
            if self._overdue.is_canceled():
                self._overdue.reset()

    def _survive(self, topic: Topic, error: Exception) -> None:
        if not rclpy.ok():
            raise error
        self._localizer.dropped[f"unreadable message on {topic.name}"] += 1
        self._node.get_logger().error(
            f"dropped a message on {topic.name}: {error!r}", throttle_duration_sec=5.0
        )

    def _check_overdue(self) -> None:
        self._drain(topics.MEASUREMENT)
        self._drain(topics.READINGS)
        localizer, now = self._localizer, self._node.get_clock().now().nanoseconds
        if now != self._last_tick[0]:
            self._last_tick = now, time.monotonic()
        stopped = time.monotonic() - self._last_tick[1] > _STOPPED
        if (
            abs(now - self._last_packet) > localizer.round_timeout * SECOND
            or stopped
            or not (localizer.assembler.waiting or localizer.synchroniser.waiting)
        ):
            self._overdue.cancel()
            try:
                localizer.end_round()
            except Exception as error:
                self._survive(topics.MEASUREMENT, error)
