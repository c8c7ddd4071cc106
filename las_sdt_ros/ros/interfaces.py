"""rclpy's side of the topics."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription

from ..io.messages.encoding import Encoder
from ..io.messages.topics import Topic

try:
    from rclpy import event_handler as qos_events
except ImportError:  # Humble
    from rclpy import qos_event as qos_events

_LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# Seconds of rounds or packets, even at several hundred rounds a second.
_DEPTH = 2000


def message_class(name: str) -> Any:
    module, _, short = name.rpartition("/")
    return getattr(import_module(module.replace("/", ".")), short)


def make_encoder() -> Encoder:
    return Encoder(lambda name: message_class(name)(), lambda values: values.tolist())


def advertise(node: Node, topic: Topic, depth: int = _DEPTH) -> Publisher:
    profile = _LATCHED if topic.latched else QoSProfile(depth=depth)
    quiet = qos_events.PublisherEventCallbacks(use_default_callbacks=False)
    return node.create_publisher(
        message_class(topic.type), topic.name, profile, event_callbacks=quiet
    )


def listen_raw(node: Node, topic: Topic, callback: Callable[[bytes], None]) -> Subscription:
    """Best effort, which matches any driver or bag."""
    profile = (
        _LATCHED
        if topic.latched
        else QoSProfile(depth=_DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)
    )
    # Each handler of QoS events would slow every turn of the executor.
    events = qos_events.SubscriptionEventCallbacks(use_default_callbacks=False)
    kind = message_class(topic.type)
    return node.create_subscription(
        kind, topic.name, callback, profile, event_callbacks=events, raw=True
    )
