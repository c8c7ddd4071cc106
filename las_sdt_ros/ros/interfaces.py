"""rclpy's side of the topics."""

from importlib import import_module
from typing import Any

from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from ..io.encoding import Encoder
from ..io.topics import Topic

_LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# Seconds of rounds or packets, even at several hundred rounds a second.
_DEPTH = 2000


def message_class(name: str) -> Any:
    module, _, short = name.rpartition("/")
    return getattr(import_module(module.replace("/", ".")), short)


def make_encoder() -> Encoder:
    return Encoder(lambda name: message_class(name)(), lambda values: values.tolist())


def advertise(node: Node, topic: Topic) -> Publisher:
    profile = _LATCHED if topic.latched else QoSProfile(depth=_DEPTH)
    return node.create_publisher(message_class(topic.type), topic.name, profile)


def listening_profile(topic: Topic) -> QoSProfile:
    """Best effort, which matches any driver or bag."""
    if topic.latched:
        return _LATCHED
    return QoSProfile(depth=_DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)
