"""Finds one robot's topics in a bag, and gives their messages as events."""

import logging
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

from ...pipeline.anchors import Anchors
from ...pipeline.events import Event
from ...pipeline.settings import InputError, nearest_name
from ..messages import topics
from ..messages.decoding import decode
from ..messages.topics import Topic

if TYPE_CHECKING:
    from .bag import Bag
    from .contents import Contents


def resolve(namespace: str, name: str) -> str:
    return name if name.startswith("/") else f"/{namespace.strip('/')}/{name}".replace("//", "/")


def find_namespace(bag: "Bag | Contents", wanted: Sequence[Topic], namespace: str = "") -> str:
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


def recorded_name(bag: "Bag | Contents", topic: Topic, namespace: str) -> str | None:
    """The name under which the bag holds a topic, if it does."""
    names = [resolve(namespace, topic.name.lstrip("/")), resolve(namespace, topic.name)]
    names += [name.lstrip("/") for name in names]
    return next((name for name in names if bag.types.get(name) == topic.type), None)


def input_topics(
    bag: "Bag | Contents", namespace: str, remap: Mapping[str, str]
) -> tuple[str, dict[str, Topic]]:
    """The robot's namespace, and the localizer's inputs by their recorded names."""
    own, left, found = find_namespace(bag, topics.RADIO, namespace), dict(remap), {}
    for topic in topics.INPUTS:
        other = left.pop(topic.name, None)
        name = recorded_name(bag, topic._replace(name=other or topic.name), own)
        if name is not None:
            found[name] = topic
        elif other is not None:
            raise InputError(f"{bag.path}: has no topic {other} of type {topic.type}")
    for name in left:
        meant = nearest_name(name, [topic.name for topic in topics.INPUTS])
        raise InputError(f"--remap: {name!r} is not an input; the nearest is {meant}")
    if not set(topics.RADIO) & set(found.values()):
        found |= _renamed_radio(bag, own, bool(namespace))
    others = _of_type(bag, topics.ODOM)
    if others and topics.ODOM not in found.values():
        logging.warning("%s: odometry is not used; for that, --remap odom:=%s", bag.path, others[0])
    return own, found


def _of_type(bag: "Bag | Contents", topic: Topic) -> list[str]:
    ours = (topics.ODOMETRY.name, topics.TRUTH.name)
    return [n for n, kind in bag.types.items() if kind == topic.type and not n.endswith(ours)]


def _renamed_radio(bag: "Bag | Contents", namespace: str, placed: bool) -> dict[str, Topic]:
    # Standard types serve other sensors too, so they count only in a bag with none of ours.
    kinds = topics.OWN_RADIO, topics.STANDARD_RADIO
    own, standard = ({name: t for t in kind for name in _of_type(bag, t)} for kind in kinds)
    found = own or standard
    if len(found) != 1 or placed:
        options = " or ".join(f"{topic.name}:={name}" for name, topic in found.items())
        advice = f"use --namespace, or --remap {options}" if found else ""
        advice = advice or f"its topics are {', '.join(bag.types) or 'none'}"
        missing = " or ".join(resolve(namespace, topic.name) for topic in topics.RADIO)
        raise InputError(f"{bag.path}: has no {missing}; {advice}")
    return found


class BagEvents:
    def __init__(
        self, bag: "Bag", namespace: str = "", remap: Mapping[str, str] | None = None
    ) -> None:
        self.bag, self.anchors = bag, Anchors()  # an array of ranges is in their order
        self.namespace, self.topics = input_topics(bag, namespace, remap or {})

    @property
    def progress(self) -> float:
        return self.bag.progress

    def __iter__(self) -> Iterator[Event]:
        corrupt: Counter[str] = Counter()
        causes: dict[str, Exception] = {}
        for name, time, data in self.bag.raw_messages(self.topics):
            try:
                parse = partial(self.bag.deserialize, name)
                events = decode(self.topics[name], data, parse, time, self.anchors)
            except Exception as error:  # As in the node, no message may stop the run.
                corrupt[name], causes[name] = corrupt[name] + 1, error
            else:
                yield from events
        for name, count in corrupt.items():
            words = "%s: skipped %d corrupt messages on %s (%s)"
            logging.warning(words, self.bag.path, count, name, causes[name])
