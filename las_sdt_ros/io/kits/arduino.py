"""The tag sketch of the arduino-dw1000 library, which prints each exchange on a line.

from: 1782	 Range: 9.61 m	 RX power: -71.20 dBm
"""

import re

from .ranges import Range, Report

NAME = "arduino-dw1000"
_ENTRY = re.compile(r"from: ?([0-9A-Fa-f]{1,4})\s{1,8}Range: ?(-?\d{1,6}(?:\.\d{1,6})?) ?m")


def parse(line: str) -> list[Report]:
    ranges = [Range(anchor, float(metres)) for anchor, metres in _ENTRY.findall(line)]
    return [Report(ranges, begins_round=False)] if ranges else []
