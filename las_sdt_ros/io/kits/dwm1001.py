"""The shell of a DWM1001 with the PANS firmware, after its command `lec` or `les`.

DIST,4,AN0,1151,5.00,8.00,2.25,6.44,AN1,...,POS,2.55,2.01,1.71,98
1151[5.00,8.00,2.25]=6.48 0CA8[0.00,8.00,2.25]=6.51 ... le_us=2576 est[2.57,1.98,1.68,100]
"""

import re

from .ranges import Range, Report

NAME = "DWM1001"
# Two Enters open the shell, which then prompts. The command turns the ranges on, or off again.
OPEN_SHELL, PROMPT, START = b"\r\r", b"dwm>", b"lec\r"

_ID, _PLACE = "([0-9A-Fa-f]{4})", ",".join([r"(-?\d{1,7}(?:\.\d{1,3})?)"] * 3)
# A range has two decimals, which tells it from one that was cut short.
_RANGE = r"(-?\d{1,4}\.\d\d)(?![\d.])"
_FORMS = (
    (re.compile(r"DIST,\d"), re.compile(rf"AN\d{{1,2}},{_ID},{_PLACE},{_RANGE}")),
    (re.compile(r"le_us="), re.compile(rf"{_ID}\[{_PLACE}\]={_RANGE}")),
)


def parse(line: str) -> list[Report]:
    is_csv = "DIST," in line or "AN" in line
    divider, entry = _FORMS[not is_csv]
    reports = []
    for i, part in enumerate(divider.split(line)):
        found = entry.findall(part)
        ranges = [
            Range(name, float(r), (float(x), float(y), float(z))) for name, x, y, z, r in found
        ]
        if len(ranges) > 1 and len({each.place for each in ranges}) == 1:
            # Anchors that were never given a place are all at the origin.
            ranges = [each._replace(place=None) for each in ranges]
        if ranges or (is_csv and i):
            reports.append(Report(ranges, begins_round=bool(i) or not is_csv))
    return reports
