"""Writes bags that `ros2 bag play` can use: with definitions, type hashes and QoS."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Final

import numpy as np
from rosbags import interfaces as qos
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from ..pipeline.estimate import Estimate
from ..pipeline.events import SECOND
from ..pipeline.settings import InputError
from .bag_events import resolve
from .bag_reader import Bag
from .encoding import LAST_STAMP, Encoder, Sent
from .output import staged
from .topics import Topic
from .typestore import blank, typestore

# The newest version of the metadata that Humble reads.
_VERSION: Final = 8


class BagWriter:
    def __init__(self, writer: Writer, namespace: str) -> None:
        self.encoder = Encoder(blank, np.ascontiguousarray)
        self._writer, self._namespace = writer, namespace
        self._connections: dict[Topic, qos.Connection] = {}
        self._time = 0

    def write(self, topic: Topic, time: int, message: Any) -> None:
        """Record a message at `time`, or just after the last one, so that the order is kept."""
        if abs(time) > LAST_STAMP:
            raise InputError(
                f"the time {time / SECOND:g} s does not fit a ROS stamp; add a stamp column"
            )
        store = typestore()
        if topic not in self._connections:
            self._connections[topic] = self._writer.add_connection(
                resolve(self._namespace, topic.name),
                topic.type,
                typestore=store,
                offered_qos_profiles=[_profile(topic)],
            )
        self._time = max(time, self._time + 1)
        self._writer.write(
            self._connections[topic], self._time, store.serialize_cdr(message, topic.type)
        )

    def write_event(self, event: Sent, time: int) -> None:
        topic, message = self.encoder.event(event, time)
        self.write(topic, time, message)

    def write_estimate(self, estimate: Estimate) -> None:
        for topic, message in self.encoder.outputs(estimate):
            self.write(topic, estimate.stamp, message)


@contextmanager
def bag_writer(path: Path, storage: str = "mcap", namespace: str = "") -> Iterator[BagWriter]:
    with _new_bag(path, storage) as writer:
        yield BagWriter(writer, namespace)


def copy_bag(bag: Bag, path: Path, storage: str) -> None:
    """Write every topic of a bag again, as one whole file of the given storage."""
    copies = {}
    with _new_bag(path, storage) as writer:
        for name, old in bag.connections.items():
            store = typestore()
            if old.msgtype not in store.types:
                if old.msgdef.format != qos.MessageDefinitionFormat.MSG:
                    logging.warning("%s is left out: the bag has no .msg for %s", name, old.msgtype)
                    continue
                store = get_typestore(Stores.EMPTY)
                store.register(get_types_from_msg(old.msgdef.data, old.msgtype))
            assert isinstance(old.ext, qos.ConnectionExtRosbag2)
            copies[name] = writer.add_connection(
                name,
                old.msgtype,
                typestore=store,
                offered_qos_profiles=old.ext.offered_qos_profiles,
            )
        for name, time, data in bag.raw_messages(copies):
            writer.write(copies[name], time, data)


@contextmanager
def _new_bag(path: Path, storage: str) -> Iterator[Writer]:
    plugin = StoragePlugin[storage.upper()]
    with (
        staged(path, folder=True) as scratch,
        Writer(scratch, version=_VERSION, storage_plugin=plugin) as writer,
    ):
        yield writer


def _profile(topic: Topic) -> qos.Qos:
    forever = qos.QosTime(9_223_372_036, 854_775_807)
    return qos.Qos(
        qos.QosHistory.KEEP_LAST,
        100,
        qos.QosReliability.RELIABLE,
        qos.QosDurability.TRANSIENT_LOCAL if topic.latched else qos.QosDurability.VOLATILE,
        forever,
        forever,
        qos.QosLiveliness.AUTOMATIC,
        forever,
        avoid_ros_namespace_conventions=False,
    )
