"""Which tag a frame names, and where on the robot its antenna is."""

from functools import lru_cache

from ..anchors import Anchors
from ..events import Vector
from ..settings import MAX_TAGS, Settings
from .geometry import NOWHERE
from .tree import FrameTree


@lru_cache(maxsize=64)
def _key(frame: str) -> str:
    return Anchors.key(frame.lstrip("/"))


class Antennas:
    """Each of `tags.<id>` is a tag, and so is each further frame that TF joins to the base."""

    def __init__(self, tree: FrameTree, settings: Settings) -> None:
        self._tree = tree
        self.names = [name for name, _ in settings.tags]
        self._tags = {_key(name): i for i, name in enumerate(self.names)}

    def tag(self, frame: str, stamp: int, settings: Settings) -> int | None:
        """None for one of no known place, where others have theirs."""
        if not (frame or self.names):
            return 0
        key = _key(frame[:256])
        if key not in self._tags:
            by_tf = frame and not any(settings.lever_arm) and len(self.names) < MAX_TAGS
            if not by_tf or self._tree.lookup(settings.base_frame, frame, stamp) is None:
                return None if len(self.names) > 1 else 0
            self._tags[key] = len(self.names)
            self.names.append(frame)
        return self._tags[key]

    def spread(self, stamp: int, settings: Settings) -> float:
        """The sum of the tags' squared level distances from their middle."""
        arms = [self.arm(tag, stamp, settings) or NOWHERE for tag in range(len(self.names))]
        places = [complex(x, y) for x, y, _ in arms]
        return sum(abs(each - sum(places) / len(places)) ** 2 for each in places)

    def arm(self, tag: int, stamp: int, settings: Settings) -> Vector | None:
        """In the base frame. None if nobody has given it."""
        if tag < len(settings.tags):
            return settings.tags[tag][1]
        if any(settings.lever_arm):
            return settings.lever_arm
        found = self.names and self._tree.lookup(settings.base_frame, self.names[tag], stamp)
        return found.translation if found else None
