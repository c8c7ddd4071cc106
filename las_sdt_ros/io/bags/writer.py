"""Writes bags that `ros2 bag play` can use: with definitions, type hashes and QoS."""

import re
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Final

import numpy as np
from rosbags import interfaces as qos
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from ...pipeline.anchors import MAX_ANCHORS
from ...pipeline.events import SECOND
from ...pipeline.outputs.estimate import Estimate
from ...pipeline.settings import InputError
from ..messages.encoding import LAST_STAMP, Encoder, Sent, set_header, set_xyz
from ..messages.topics import ANCHOR_NAMES, MARKERS, Topic
from ..output import staged
from .bag import Bag
from .events import resolve
from .typestore import blank, typestore

# The newest version of the metadata that Humble reads.
_VERSION: Final = 8
# Of an anchor's name in a viewer (m).
_LABEL_HEIGHT = 0.5


class BagWriter:
    def __init__(self, writer: Writer, namespace: str) -> None:
        self.encoder = Encoder(blank, np.ascontiguousarray)
        self._writer, self._namespace = writer, namespace
        self._connections: dict[Topic, qos.Connection] = {}
        self._time = 0
        self._placed: set[str] = set()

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
        self._name_anchors(estimate)

    def _name_anchors(self, estimate: Estimate) -> None:
        """Each once, as a label like the node's. No other output tells where they are."""
        checked, placed, labels = estimate.checked, self._placed, []
        places = {each.id: each.position for each in estimate.configured}
        places |= {x: checked.place(i) for i, x in enumerate(checked.ids) if x not in placed}
        for name, place in places.items():
            if name not in placed and len(placed) < 2 * MAX_ANCHORS:
                label = blank("visualization_msgs/msg/Marker")
                set_header(label, 0, estimate.settings.map_frame)
                set_xyz(label.pose.position, place)
                label.ns, label.id, label.text = ANCHOR_NAMES, len(placed), name
                label.type, label.scale.z = label.TEXT_VIEW_FACING, _LABEL_HEIGHT
                label.color.r = label.color.g = label.color.b = label.color.a = 1.0
                label.pose.orientation.w = 1.0
                label.texture.data = label.mesh_file.data = np.zeros(0, np.uint8)
                labels.append(label)
                placed.add(name)
        if labels:
            self.write(MARKERS, estimate.stamp, typestore().types[MARKERS.type](labels))


@contextmanager
def bag_writer(path: Path, storage: str = "mcap", namespace: str = "") -> Iterator[BagWriter]:
    with _new_bag(path, storage) as writer:
        yield BagWriter(writer, namespace)


def copy_bag(bag: Bag, path: Path, storage: str) -> None:
    """Write every topic of a bag again, as one whole file of the given storage."""
    with _new_bag(path, storage) as writer:
        copies = {name: _copy_connection(writer, old) for name, old in bag.connections.items()}
        for name, time, data in bag.raw_messages(copies):
            writer.write(copies[name], time, data)


class _NoHash(str):
    """rosbags insists on a type hash, which Humble never recorded."""

    def __bool__(self) -> bool:
        return True


def _copy_connection(writer: Writer, old: qos.Connection) -> qos.Connection:
    """With the definition that was recorded: another distro's may have other fields."""
    assert isinstance(old.ext, qos.ConnectionExtRosbag2)
    definition, digest = old.msgdef.data, old.digest
    if (
        not definition
        and old.msgtype.startswith("las_sdt_ros/")
        and old.msgtype in typestore().types
    ):
        definition = typestore().generate_msgdef(old.msgtype, ros_version=2)[0]
    if definition and not digest:
        # Whatever the parser makes of a foreign definition, the copy is good without a hash.
        with suppress(Exception):
            store = get_typestore(Stores.EMPTY)
            store.register(get_types_from_msg(definition, old.msgtype))
            digest = store.hash_rihs01(old.msgtype)
    new = writer.add_connection(
        old.topic,
        old.msgtype,
        msgdef=definition,
        rihs01=digest or _NoHash(),
        serialization_format=old.ext.serialization_format,
        offered_qos_profiles=old.ext.offered_qos_profiles,
    )
    writer.connections[-1] = new._replace(digest=digest)
    return writer.connections[-1]


@contextmanager
def _new_bag(path: Path, storage: str) -> Iterator[Writer]:
    plugin = StoragePlugin[storage.upper()]
    with staged(path, folder=True) as scratch, tempfile.TemporaryDirectory() as folder:
        # rosbags puts the path into a URI unquoted, so it is given one with no #, ? or %.
        link, name = Path(folder, "link"), re.sub("[#?%]", "_", scratch.name)
        link.symlink_to(scratch.parent)
        try:
            with Writer(link / name, version=_VERSION, storage_plugin=plugin) as writer:
                yield writer
        except sqlite3.OperationalError as error:
            raise InputError(f"{path}: cannot be written: {error}") from None
        scratch.with_name(name).rename(scratch)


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
