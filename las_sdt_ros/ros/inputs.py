"""Feeds a node's subscriptions to the pipeline."""

import time
from collections import deque
from collections.abc import Sequence
from functools import partial

import rclpy
from rclpy.node import Node
from rclpy.serialization import deserialize_message

from ..io.messages import topics
from ..io.messages.decoding import decode, imu_of_cdr
from ..io.messages.topics import Topic
from ..pipeline.events import SECOND
from ..pipeline.localizer import Localizer
from ..pipeline.rounds.numbering import Numbering
from .interfaces import listen_raw, message_class
from .running import STEADY

SKIPPED = "skipped to keep up"
# Messages that may wait here, and the seconds after which a flood lets services and timers in.
_MOST_WAITING, _LONGEST_STAY = 50_000, 0.05
_POLL = 0.01
# Seconds after which a ROS clock that stands still has ended rather than paused.
_STOPPED = 2.0
# A later message on these makes up for an earlier one.
_STREAMS = {*topics.RADIO, topics.ODOM, topics.TF, topics.HEIGHT, topics.IMU}


class Inputs:
    """Messages are taken serialized, so that one which is skipped or oversized costs nothing.

    The executor gives one message a turn, and a turn costs more than a solve. So a callback takes
    all that waits, as the executor would, through the subscriptions' handles.
    """

    def __init__(self, node: Node, localizer: Localizer, wanted: Sequence[Topic]) -> None:
        self._node, self._localizer = node, localizer
        self._numbering = Numbering(localizer.anchors, node.get_logger().warning)
        self._parsers = {
            topic: partial(deserialize_message, message_type=message_class(topic.type))
            for topic in wanted
        }
        self._subscriptions = {
            topic: listen_raw(node, topic, partial(self._on_message, topic)) for topic in wanted
        }
        # Some broadcasters of static transforms are volatile, and a latched listener misses those.
        volatile = topics.TF_STATIC._replace(latched=False)
        self._volatile = listen_raw(node, volatile, partial(self._on_message, topics.TF_STATIC))
        self._aids = [topic for topic in wanted if topic not in topics.RADIO]
        # With the system time at which each came. A round needs the aids that came before it.
        self._waiting: tuple[deque[tuple[Topic, bytes, int]], ...] = deque(), deque()
        self._radio: list[Topic] = []  # the one that was heard last
        self._resume = node.create_guard_condition(self._work)
        self._overdue = node.create_timer(_POLL, self._check_overdue, clock=STEADY)
        self._overdue.cancel()
        self._last_packet, self._last_radio = 0, 0.0
        self._last_tick = (0, 0.0)

    def close(self) -> None:
        for subscription in (*self._subscriptions.values(), self._volatile):
            self._node.destroy_subscription(subscription)
        self._node.destroy_timer(self._overdue)
        self._node.destroy_guard_condition(self._resume)

    def _on_message(self, topic: Topic, raw: bytes) -> None:
        is_radio = topic in topics.RADIO
        self._waiting[is_radio].append((topic, raw, time.time_ns()))
        self._radio = [topic] if is_radio else self._radio
        # No sample waits for another input, and there are too many to look each time.
        self._work([topic] if topic is topics.IMU else None)

    def _work(self, first: list[Topic] | None = None) -> None:
        (aids, radio), end = self._waiting, time.monotonic() + _LONGEST_STAY
        self._take(first or self._aids)
        while aids or radio:
            if time.monotonic() > end:
                self._resume.trigger()
                return
            if aids:
                self._feed(*aids.popleft())
                continue
            self._feed(*radio.popleft())
            self._take(self._radio)
            if radio:
                self._take(self._aids)

    def _take(self, wanted: list[Topic]) -> None:
        """Move all that has come into the queues, and skip to fresh input if that is too much."""
        for topic in wanted:
            subscription, queue = self._subscriptions[topic], self._waiting[topic in topics.RADIO]
            handle, kind = subscription.handle, subscription.msg_type
            with handle:
                while len(queue) < _MOST_WAITING and (taken := handle.take_message(kind, True)):
                    # Not every middleware notes when a message came.
                    queue.append(
                        (topic, taken[0], taken[1]["received_timestamp"] or time.time_ns())
                    )
        for queue in self._waiting:
            if len(queue) > 1 and 0 < self._max_delay() < time.time_ns() - min(
                queue[0][2], queue[1][2]
            ):
                self._skip(queue)

    def _max_delay(self) -> float:
        """In nanoseconds. A replay has all the time that it needs."""
        replays = (
            self._node.get_clock().ros_time_is_active and "max_delay" not in self._localizer.chosen
        )
        return 0.0 if replays else self._localizer.settings.max_delay * SECOND

    def _skip(self, queue: deque[tuple[Topic, bytes, int]]) -> None:
        fresh, count = queue[-1][2] - int(self._max_delay() / 10), len(queue)
        kept = [each for each in queue if each[2] >= fresh or each[0] not in _STREAMS]
        queue.clear()
        queue.extend(kept)
        if count > len(kept):
            self._localizer.dropped[SKIPPED] += count - len(kept)

    def _feed(self, topic: Topic, raw: bytes, came: int) -> None:
        localizer, now = self._localizer, 0
        if topic in topics.RADIO and topic is not topics.ROUND:
            clock = self._node.get_clock()
            now = self._last_packet = clock.now().nanoseconds
            self._last_tick = now, time.monotonic()
            now = now if clock.ros_time_is_active else came
        try:
            if topic is topics.IMU:
                events = imu_of_cdr(raw)
            else:
                events = decode(topic, raw, self._parsers[topic], now, localizer.anchors)
            for event in events:
                localizer.feed(self._numbering(event))
        except Exception as error:
            self._survive(topic, error)
        if topic in topics.RADIO:
            self._last_radio = time.monotonic()
            if (
                topic is not topics.ROUND or localizer.timeline.patience
            ) and self._overdue.is_canceled():
                self._overdue.reset()

    def _survive(self, topic: Topic, error: Exception) -> None:
        if not rclpy.ok():
            raise error
        self._localizer.dropped[f"unreadable message on {topic.name}"] += 1
        self._node.get_logger().error(
            f"dropped a message on {topic.name}: {error!r}", throttle_duration_sec=5.0
        )

    def _check_overdue(self) -> None:
        self._take(self._radio)
        self._work()
        localizer, now = self._localizer, self._node.get_clock().now().nanoseconds
        if now != self._last_tick[0]:
            self._last_tick = now, time.monotonic()
        stopped = time.monotonic() - self._last_tick[1] > _STOPPED
        timeout = localizer.settings.round_timeout or localizer.inlets.timeout
        is_overdue = stopped or abs(now - self._last_packet) > timeout * SECOND
        try:
            if is_overdue:
                localizer.end_round()
            if 0 < localizer.timeline.patience < time.monotonic() - self._last_radio:
                localizer.end_bursts()
        except Exception as error:
            self._survive(topics.MEASUREMENT, error)
        if not (localizer.timeline.patience or (localizer.inlets.waiting and not is_overdue)):
            self._overdue.cancel()
