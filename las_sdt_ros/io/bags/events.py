"""Finds one robot's topics in a bag, and gives their messages as events."""

import logging
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

from ...pipeline.events import Event
from ...pipeline.settings import InputError, nearest_name
from ..messages import topics
from ..messages.decoding import decode
from ..messages.topics import Topic

if TYPE_CHECKING:
    from .reader import Bag


def resolve(namespace: str, name: str) -> str:
    return name if name.startswith("/") else f"/{namespace.strip('/')}/{name}".replace("//", "/")


def find_namespace(bag: "Bag", wanted: Sequence[Topic], namespace: str = "") -> str:
    """The one namespace that has any of the `wanted` topics, unless the user has named one."""
    found = {
        f"/{name.lstrip('/')}".removesuffix(f"/{topic.name}")
        for name, kind in bag.types.items()
        for topic in wanted
        if kind == topic.type and f"/{name}".endswith(f"/{topic.name}")
    }
    if not namespace and len(found) > 1:
        choices = " or ".join(each or "/" for each in sorted(found))
        raise InputError(f"{bag.path}: holds several robots; give --namespace {choices}")
    return namespace or next(iter(found), "")


def recorded_name(bag: "Bag", topic: Topic, namespace: str) -> str | None:
    """The name under which the bag holds a topic, if it does."""
    names = [resolve(namespace, topic.name.lstrip("/")), resolve(namespace, topic.name)]
    names += [name.lstrip("/") for name in names]
    return next((name for name in names if bag.types.get(name) == topic.type), None)


class BagEvents:
    def __init__(
        self, bag: "Bag", namespace: str = "", remap: Mapping[str, str] | None = None
    ) -> None:
        radio, remap = topics.RADIO, dict(remap or {})
        self.bag, self.namespace = bag, find_namespace(bag, radio, namespace)
        self.topics: dict[str, Topic] = {}
        for topic in topics.INPUTS:
            other = remap.pop(topic.name, None)
            name = recorded_name(bag, topic._replace(name=other or topic.name), self.namespace)
            if name is not None:
                self.topics[name] = topic
            elif other is not None:
                raise InputError(f"{bag.path}: has no topic {other} of type {topic.type}")
        for name in remap:
            meant = nearest_name(name, [topic.name for topic in topics.INPUTS])
            raise InputError(f"--remap: {name!r} is not an input; the nearest is {meant}")
        if not set(radio) & set(self.topics.values()):
            self._find_renamed(radio, bool(namespace))
        others = self._others(topics.ODOM)
        if others and topics.ODOM not in self.topics.values():
            logging.warning(
                "%s: odometry is not used; for that, --remap odom:=%s", bag.path, others[0]
            )

    def _others(self, topic: Topic) -> list[str]:
        ours = (topics.ODOMETRY.name, topics.TRUTH.name)
        return [
            n for n, kind in self.bag.types.items() if kind == topic.type and not n.endswith(ours)
        ]

    def _find_renamed(self, radio: Sequence[Topic], placed: bool) -> None:
        found = {name: topic for topic in radio for name in self._others(topic)}
        if len(found) != 1 or placed:
            advice = f"use --namespace or --remap for {' or '.join(found)}" if found else ""
            advice = advice or f"its topics are {', '.join(self.bag.types) or 'none'}"
            missing = " or ".join(resolve(self.namespace, topic.name) for topic in radio)
            raise InputError(f"{self.bag.path}: has no {missing}; {advice}")
        self.topics |= found

    @property
    def progress(self) -> float:
        return self.bag.progress

    def __iter__(self) -> Iterator[Event]:
        corrupt: Counter[str] = Counter()
        for name, _, data in self.bag.raw_messages(self.topics):
            try:
                events = decode(self.topics[name], data, partial(self.bag.deserialize, name))
            except Exception:  # As in the node, no message may stop the run.
                corrupt[name] += 1
            else:
                yield from events
        for name, count in corrupt.items():
            logging.warning("%s: skipped %d corrupt messages on %s", self.bag.path, count, name)
