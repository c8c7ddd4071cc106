"""Finds one robot's topics in a bag, and gives their messages as events."""

import logging
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

from ...pipeline.events import Event
from ...pipeline.settings import InputError, nearest_name
from ..context import Context
from ..messages import topics
from ..messages.decoding import decode
from ..messages.topics import Topic
from .drivers import driver_topics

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
    bag: "Bag | Contents", namespace: str, remap: Mapping[str, str], needs_radio: bool = True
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
    if needs_radio and not set(topics.RADIO) & set(found.values()):
        found |= _renamed_radio(bag, own, bool(namespace))
    for what, topic in (("odometry", topics.ODOM), ("the IMU", topics.IMU)):
        if (others := _of_type(bag, topic)) and topic not in found.values():
            words = "%s: %s is not used; for that, --remap %s:=%s"
            logging.warning(words, bag.path, what, topic.name, others[0])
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
    """Those of the localizer's own topics. The radio may be on those of `drivers` instead."""

    def __init__(
        self, bag: "Bag", context: Context, namespace: str, remap: Mapping[str, str], glob: str
    ) -> None:
        self.bag, self._anchors = bag, context.anchors  # an array of ranges is in their order
        inputs = {x: t for t in topics.RADIO for x, kind in bag.types.items() if kind == t.type}
        is_named = any(x.endswith(t.name) for t in inputs.values() for x in (*bag.types, *remap))
        is_plain = is_named or len(inputs) == 1 or any(x != topics.RANGE for x in inputs.values())
        chosen = driver_topics(bag, context, glob) if glob or not is_plain else []
        found = input_topics(bag, namespace, remap, not chosen)[1]
        chosen = chosen or [name for name, x in found.items() if x in topics.RADIO]
        # A standard type needs a table only for a new name or unit, or for a topic's anchor.
        needs_table = context.rename or (len(chosen) > 1 and (glob or not is_plain))
        direct = topics.OWN_RADIO if needs_table else topics.RADIO
        self.drivers = [name for name in chosen if inputs.get(name) not in direct]
        self.topics = {name: x for name, x in found.items() if x not in topics.RADIO}
        self.topics |= {name: inputs[name] for name in chosen if name not in self.drivers}

    @property
    def progress(self) -> float:
        return self.bag.progress

    def __iter__(self) -> Iterator[Event]:
        corrupt: Counter[str] = Counter()
        causes: dict[str, Exception] = {}
        for name, time, data in self.bag.raw_messages(self.topics):
            try:
                parse = partial(self.bag.deserialize, name)
                events = decode(self.topics[name], data, parse, time, self._anchors)
            except Exception as error:  # As in the node, no message may stop the run.
                corrupt[name], causes[name] = corrupt[name] + 1, error
            else:
                yield from events
        for name, count in corrupt.items():
            words = "%s: skipped %d corrupt messages on %s (%s)"
            logging.warning(words, self.bag.path, count, name, causes[name])
