"""Tells the kit from its output, and parses that as it comes."""

import re
from collections.abc import Callable

from . import arduino, dwm1001, linktrack, makerfabs, qorvo
from .ranges import Report

_TEXT_KITS: dict[str, Callable[[str], list[Report]]] = {
    kit.NAME: kit.parse for kit in (dwm1001, qorvo, arduino, makerfabs)
}
_LINE_END = re.compile(rb"[\r\n]+")
# Text with no line end is parsed anyway at this length.
_LONGEST_LINE = 1 << 14


class KitStream:
    def __init__(self) -> None:
        self.kit = ""  # its name, once it has given a range
        self._frames, self._text, self._bad_lines = linktrack.Frames(), b"", 0

    @property
    def skipped(self) -> int:
        """Lines or frames that held nothing, since the kit was known."""
        return self._frames.broken if self.kit == linktrack.NAME else self._bad_lines

    def feed(self, data: bytes) -> list[Report]:
        if self.kit in ("", linktrack.NAME):
            reports = self._frames.feed(data)
            if self.kit or any(each.ranges for each in reports):
                self.kit = linktrack.NAME
                return reports
        *lines, self._text = _LINE_END.split(self._text + data)
        # A sketch that sends over UDP or TCP ends its messages with no line end.
        if len(self._text) > _LONGEST_LINE or self._text.endswith(b"}]}"):
            lines, self._text = [*lines, self._text], b""
        return [report for line in lines for report in self.parse(line.decode("latin-1"))]

    def parse(self, line: str) -> list[Report]:
        """One line of a kit that prints text."""
        for name in [self.kit] if self.kit else _TEXT_KITS:
            if reports := _TEXT_KITS[name](line):
                self.kit = name if any(each.ranges for each in reports) else self.kit
                return reports
        self._bad_lines += bool(self.kit and line.strip())
        return []
