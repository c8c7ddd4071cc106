"""The positioning sketch of Makerfabs's ESP32 UWB boards.

{"links":[{"A":"1782","R":"9.6"},{"A":"1783","R":"6.4"}]}
"""

import re

from .ranges import Range, Report

NAME = "Makerfabs"
# A line that was cut short is no JSON, but its whole entries are still good.
_ENTRY = re.compile(r'"A": ?"([0-9A-Fa-f]{1,4})", ?"R": ?"?(-?\d{1,6}(?:\.\d{1,6})?)["}]')


def parse(line: str) -> list[Report]:
    return [
        Report([Range(anchor, float(metres)) for anchor, metres in _ENTRY.findall(part)])
        for part in line.split('"links"')[1:]
    ]
