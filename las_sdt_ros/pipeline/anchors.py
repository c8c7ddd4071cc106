"""The configured anchors."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from .events import MAX_ID_LENGTH, Vector
from .settings import InputError, to_number

MAX_ANCHORS = 1024
PREFIX = "anchors."


class Anchor(NamedTuple):
    id: str
    position: Vector
    toa_bias: float = 0.0  # subtracted from its TOAs


class Anchors:
    """Anchors in slot order."""

    def __init__(self, anchors: Iterable[Anchor] = ()) -> None:
        self._anchors: list[Anchor] = []
        self._slots: dict[str, int] = {}
        self._loose_slots: dict[str, int | None] = {}
        for anchor in anchors:
            self.add(anchor)

    def add(self, anchor: Anchor) -> None:
        if len(self._anchors) == MAX_ANCHORS:
            raise InputError(f"more than {MAX_ANCHORS} anchors")
        if not 0 < len(anchor.id) <= MAX_ID_LENGTH:
            raise InputError(f"an anchor id must have 1 to {MAX_ID_LENGTH} characters")
        if anchor.id in self._slots:
            raise InputError(f"anchor {anchor.id!r} is listed twice")
        if not all(abs(each) < 1e12 for each in (*anchor.position, anchor.toa_bias)):
            raise InputError(f"anchor {anchor.id!r} has a value that is not finite")
        slot, loose = len(self._anchors), anchor.id.casefold()
        self._slots[anchor.id] = slot
        self._loose_slots[loose] = None if loose in self._loose_slots else slot
        self._anchors.append(anchor)

    def slot(self, anchor_id: str) -> int | None:
        """None if unknown. Letter case matters only between anchors that differ in nothing else."""
        slot = self._slots.get(anchor_id)
        if slot is None and self._slots:
            return self._loose_slots.get(anchor_id.strip().casefold())
        return slot

    def __getitem__(self, slot: int) -> Anchor:
        return self._anchors[slot]

    def __iter__(self) -> Iterator[Anchor]:
        return iter(self._anchors)

    def __len__(self) -> int:
        return len(self._anchors)


def from_parameters(ids: Sequence[str], places: Mapping[str, Any]) -> Anchors:
    """From `anchor_ids` and the values of `anchors.<id>`. Without `ids`, in natural order."""
    for anchor_id in ids:
        if anchor_id not in places:
            raise InputError(f"anchor_ids lists {anchor_id!r}, but {PREFIX}{anchor_id} is not set")
    anchors = Anchors()
    for anchor_id in ids or sorted(places, key=natural_order):
        value = places[anchor_id]
        try:
            numbers = [] if isinstance(value, str) else [to_number(each) for each in value]
        except (TypeError, ValueError):
            numbers = []
        if not 2 <= len(numbers) <= 4:
            raise InputError(f"{PREFIX}{anchor_id} must be [x, y, z] or [x, y, z, toa_bias]")
        x, y, z, bias = [*numbers, 0.0, 0.0][:4]
        anchors.add(Anchor(anchor_id, (x, y, z), bias))
    for anchor_id in places.keys() - set(ids or places):
        raise InputError(f"{PREFIX}{anchor_id} is set, but anchor_ids does not list it")
    return anchors


def natural_order(text: str) -> list[Any]:
    """A sort key that puts A2 before A10."""
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"([0-9]{1,20})", text))]
