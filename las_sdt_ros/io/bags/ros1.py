"""Reads ROS 1 bags as if they were ROS 2's."""

import logging
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from rosbags.rosbag1 import Reader
from rosbags.typesys import Stores, get_typestore

from ...pipeline.settings import InputError
from .bag import Bag


class Ros1Bag(Bag):
    def __init__(self, path: Path, reader: Reader) -> None:
        super().__init__(path, [])
        self._reader = reader
        self.types = {each.topic: each.msgtype for each in reader.connections}

    def raw_messages(self, topics: Collection[str]) -> Iterator[tuple[str, int, bytes]]:
        wanted = [each for each in self._reader.connections if each.topic in topics]
        share, self.progress = 1 / max(sum(each.msgcount for each in wanted), 1), 0.0
        # Humble's messages still have ROS 1's fields.
        store = get_typestore(Stores.ROS2_HUMBLE)
        try:
            for connection, time, data in self._reader.messages(wanted) if wanted else ():
                self.progress += share
                yield connection.topic, time, bytes(store.ros1_to_cdr(data, connection.msgtype))
        except Exception as error:  # Each codec has errors of its own.
            logging.warning("%s: damaged (%s); the rest of it is skipped", self.path, error)


@contextmanager
def open_ros1_bag(path: Path) -> Iterator[Bag]:
    reader = Reader(path)
    try:
        reader.open()
    except Exception as error:
        advice = "if it was cut short, mend it with rosbag reindex"
        raise InputError(f"{path}: cannot be read as a ROS 1 bag ({error}); {advice}") from None
    try:
        yield Ros1Bag(path, reader)
    finally:
        reader.close()
