"""The tree of frames, from /tf and /tf_static."""

import math
from collections import deque
from collections.abc import Iterator
from operator import mul

from ..events import SECOND, Link
from .geometry import Transform, is_pose, unit

_MAX_FRAMES = 1024
# The history of a moving link: at most this many samples, no closer than this on average, which
# is at least 10 s, as in tf2.
_SAMPLES, _SPACING = 512, SECOND // 50


def same_frame(a: str, b: str) -> bool:
    """Bags from ROS 1 put a slash in front."""
    return a == b or a.lstrip("/") == b.lstrip("/")


class FrameTree:
    def __init__(self) -> None:
        self._links: dict[str, deque[Link]] = {}  # by child
        self._static: dict[tuple[str, str], Transform | None] = {}
        self._routes: dict[tuple[str, str], list[str]] = {}

    def add(self, link: Link) -> bool:
        """False if the link is corrupt, or the tree is full."""
        child, link = link.child.lstrip("/"), link._replace(parent=link.parent.lstrip("/"))
        history = self._links.get(child)
        room = history is not None or len(self._links) < _MAX_FRAMES
        if not (room and is_pose(link.translation, link.rotation)):
            return False
        last = history[-1] if history else None
        if not history or last is None or last.parent != link.parent or not _follows(last, link):
            self._links[child] = deque([link], _SAMPLES)
            self._static.clear()
            self._routes.clear()
        elif len(history) > 1 and (last.stamp or 0) - (history[-2].stamp or 0) < _SPACING:
            history[-1] = link
        else:
            history.append(link)
        return True

    def lookup(self, parent: str, child: str, stamp: int) -> Transform | None:
        """The pose of `child` in `parent`. Beyond its history, a moving link stands still."""
        if (parent, child) in self._static:
            return self._static[parent, child]
        chains, found = self._chains(parent, child), None
        if chains is not None:
            above, below = (self._along(chain, stamp) for chain in chains)
            found = above.inverse().then(below)
        if self.latest(parent, child) is None:
            if len(self._static) > 64:
                self._static.clear()
            self._static[parent, child] = found
        return found

    def latest(self, parent: str, child: str) -> int | None:
        """The last stamp that all moving links between two frames have reached, if any moves."""
        if (parent, child) not in self._routes:
            if len(self._routes) > 64:
                self._routes.clear()
            ups, downs = self._chains(parent, child) or ([], [])
            self._routes[parent, child] = ups + downs
        stamps = (self._links[name][-1].stamp for name in self._routes[parent, child])
        return min((each for each in stamps if each is not None), default=None)

    def newest(self, child: str) -> int | None:
        """The last stamp of the nearest moving link above a frame."""
        links = (self._links[name][-1] for name in self._ancestors(child) if name in self._links)
        return next((link.stamp for link in links if link.stamp is not None), None)

    def _chains(self, parent: str, child: str) -> tuple[list[str], list[str]] | None:
        """The frames from each of the two up to their common ancestor, without that."""
        ups, downs = list(self._ancestors(parent)), list(self._ancestors(child))
        common = next((name for name in downs if name in ups), None)
        return None if common is None else (ups[: ups.index(common)], downs[: downs.index(common)])

    def _ancestors(self, frame: str) -> Iterator[str]:
        frame, seen = frame.lstrip("/"), set()
        while frame not in seen:
            yield frame
            seen.add(frame)
            frame = self._links[frame][-1].parent if frame in self._links else frame

    def _along(self, chain: list[str], stamp: int) -> Transform:
        pose = Transform()
        for name in chain:
            pose = _interpolated(self._links[name], stamp).then(pose)
        return pose


def _follows(last: Link, link: Link) -> bool:
    return last.stamp is not None and link.stamp is not None and link.stamp >= last.stamp


def _interpolated(history: deque[Link], stamp: int) -> Transform:
    later = None
    for link in reversed(history):
        if link.stamp is None or link.stamp <= stamp:
            break
        later = link
    if later is None or later is link or later.stamp is None or link.stamp is None:
        return Transform(link.translation, unit(link.rotation))
    share = (stamp - link.stamp) / (later.stamp - link.stamp)
    sign = math.copysign(1.0, sum(map(mul, link.rotation, later.rotation)))
    x, y, z = (
        a + share * (b - a) for a, b in zip(link.translation, later.translation, strict=True)
    )
    i, j, k, w = (
        a + share * (sign * b - a) for a, b in zip(link.rotation, later.rotation, strict=True)
    )
    return Transform((x, y, z), unit((i, j, k, w)))
