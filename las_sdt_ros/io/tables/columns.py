"""The names and units by which people label columns."""

import logging
import math
import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from ...core.inertial.layout import GRAVITY
from ...pipeline.settings import InputError, nearest_name

# How many of each unit make the SI one.
_LENGTHS = {"m": 1.0, "cm": 100.0, "mm": 1e3, "km": 1e-3, "ft": 1 / 0.3048, "in": 1 / 0.0254}
_LENGTHS |= dict.fromkeys(("meter", "meters", "metre", "metres"), 1.0)
_TIMES = {
    "s": 1.0,
    "sec": 1.0,
    "secs": 1.0,
    "seconds": 1.0,
    "ms": 1e3,
    "us": 1e6,
    "μs": 1e6,
    "ns": 1e9,
    "days": 1 / 86_400,
}
_SPEEDS = {"m/s": 1.0, "mps": 1.0, "m_s": 1.0, "cm/s": 100.0, "mm/s": 1e3, "km/h": 3.6}
_TURNS = {
    "rad/s": 1.0,
    "radps": 1.0,
    "rad s^-1": 1.0,
    "deg/s": 180 / math.pi,
    "°/s": 180 / math.pi,
    "dps": 180 / math.pi,
}
_FORCES = dict.fromkeys(("m/s^2", "m/s2", "m/s²", "m/s/s", "mps2", "m s^-2"), 1.0)
# These count only after the name of a force, since in range_g the g is an anchor.
_WEIGHTS = {"g": 1 / GRAVITY, "mg": 1e3 / GRAVITY}
_FORCE = re.compile(r"(a|acc|accel|linear_acceleration)_?[xyz]")
_ANGLES = {"rad": 1.0, "deg": 180 / math.pi, "°": 180 / math.pi}
UNITS = {
    *_LENGTHS,
    *_TIMES,
    *_SPEEDS,
    *_TURNS,
    *_FORCES,
    *_ANGLES,
    "hz",
    "ppm",
    "ticks",
    "db",
    "dbm",
}

_KINDS = (
    (r"time|stamp", _TIMES),
    (r"range in .*", _LENGTHS),
    (r".*yaw_rate|w[xyz]", _TURNS),
    (r"a[xyz]", _FORCES | _WEIGHTS),
    (r"yaw", _ANGLES),
    (r"(.*_)?v[xyz]|doppler.*|.*clock_drift", _SPEEDS),
    (r"(.*_)?[xyz]|toa_(m|sigma_m|bias)|(difference|distance)_m|sigma|.*clock_offset", _LENGTHS),
)
# Other names, which count only where a column's own name is absent.
_OTHER_NAMES = {
    "id": "anchor_id anchor name anchor_name beacon beacon_id address label",
    "anchor_id": "anchor id anchor_name beacon beacon_id address anchorid beaconid "
    "anchor_address addr",
    "time": "radio_time t timestamp time_stamp stamp datetime",
    "stamp": "ros_time host_time timestamp",
    "toa_m": "toa pseudorange",
    "range": "distance dist dis",
    "tag": "tag_id tagid tag_name tag_address requester_id",
    "anchor_a": "a id_a ida anchora anchor_id_a anchor_i anchor_1 anchor1",
    "anchor_b": "b id_b idb anchorb anchor_id_b anchor_j anchor_2 anchor2",
    "difference_m": "difference tdoa tdoa_meas distance_difference distance_diff distancediff diff",
    "distance_m": "distance dist length",
    "toa_sigma_m": "toa_sigma sigma_toa toa_std range_sigma",
    "doppler_mps": "doppler range_rate",
    "doppler_sigma_mps": "doppler_sigma sigma_doppler doppler_std",
    "toa_bias": "delay antenna_delay bias",
    "round": "epoch round_id",
    "sequence": "seq",
    "yaw_rate": "wz omega angular_z",
    "vx": "linear_x vel_x",
    "vy": "linear_y vel_y",
    "vz": "linear_z vel_z",
    "x": "pos_x position_x px tx east easting",
    "y": "pos_y position_y py ty north northing",
    "z": "pos_z position_z pz tz up h height altitude alt elevation",
    **{f"a{x}": f"a_{x} acc{x} acc_{x} accel_{x} linear_acceleration_{x}" for x in "xyz"},
    **{f"w{x}": f"w_{x} g{x} gyro{x} gyr_{x} gyro_{x} angular_velocity_{x}" for x in "xyz"},
}
_LABEL = re.compile(r"(?P<name>.*?)\s*(?:[(\[](?P<unit>[^()\[\]]*)[)\]]|(?: / | in )(?P<word>\S+))")
# The fields of messages, as `rostopic echo -p`, PlotJuggler and EuRoC label them.
_FIELDS = (
    (r"%time", "receive_time (ns)"),
    (r"field\.(?:header\.)?stamp", "time (ns)"),
    (r"__time", "time"),
    (r"millis", "time (ms)"),
    (r"(?:field\.|/.*/)header[./]frame_id", "anchor_id"),
    (r"(?:field\.|/.*/)data[.\[/]?(\d+)\]?", r"data\1"),
    (r"(?:field|/.*)(?:\.[a-z.]*)?[./](?:position|translation|point)[./]([xyz])", r"\1"),
    (r"(?:field|/.*)(?:\.[a-z.]*)?[./](?:orientation|rotation)[./]([xyzw])", r"q\1"),
    (r"(?:field|/.*)[./]linear_acceleration[./]([xyz])", r"a\1"),
    (r"(?:field|/.*)[./]angular_velocity[./]([xyz])", r"w\1"),
    (r"([aw])_rs_s_([xyz].*)", r"\1\2"),
    (r"p_rs_r_([xyz].*)", r"\1"),
    (r"([qv])_rs_(?:r_)?([xyzw].*)", r"\1\2"),
    (r"(?:field\.|/.*/)(range|id|tag_?id)", r"\1"),
)


class Column(NamedTuple):
    place: int
    unit: str  # as written; empty if none is


Found = dict[str, list[Column]]  # by name, the columns that answer to it


def units_of(name: str) -> Mapping[str, float]:
    """Those that a column may be in; none if it is no quantity."""
    return next((units for pattern, units in _KINDS if re.fullmatch(pattern, name)), {})


@lru_cache(4096)
def tidy(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", cell.strip().strip("\ufeff\u200b").lstrip("#% ").casefold())


def readings(cell: str) -> list[tuple[str, str]]:
    """What a label may mean, as a name and a unit, the most literal first."""
    found = [(tidy(cell), "")]
    if label := _LABEL.fullmatch(cell.strip().casefold()):
        found.append((tidy(label["name"]), (label["unit"] or label["word"] or "").strip()))
    for split in re.finditer("[_/]", found[0][0]):
        found.append((found[0][0][: split.start()], found[0][0][split.end() :]))
    return [
        (name.replace(".", "_"), unit)
        for name, unit in found
        if unit in UNITS or not unit or (unit in _WEIGHTS and _FORCE.fullmatch(name))
    ]


def renamed(cells: Sequence[str]) -> list[str]:
    """With plain names for the labels of those tools."""
    labels = [cell.strip().strip("\ufeff").casefold()[:200] for cell in cells]
    is_rostopic = any(label.startswith("field.") for label in labels)
    found = list(cells)
    for i, label in enumerate(labels):
        for pattern, name in _FIELDS[not is_rostopic :]:
            if field := re.fullmatch(pattern, label):
                found[i] = field.expand(name)
                break
    if is_rostopic and "time (ns)" not in found:
        return ["time (ns)" if each == "receive_time (ns)" else each for each in found]
    return found


def match(cells: Sequence[str], wanted: Sequence[str]) -> Found:
    """For each wanted name, the columns that answer to it best."""
    meanings = [readings(cell) for cell in renamed(cells)]
    found: Found = {}
    for exact, other in ((True, False), (False, False), (False, True)):
        for name in wanted:
            taken = {column.place for columns in found.values() for column in columns}
            for spelling in _OTHER_NAMES.get(name, "").split() if other else [name]:
                columns = [
                    Column(index, unit)
                    for index, each in enumerate(meanings)
                    for label, unit in (each[:1] if exact else each)
                    if label == spelling and index not in taken
                ]
                if columns:
                    found.setdefault(name, columns)
    return found


def divisor(name: str, unit: str, speed: float) -> float:
    """What a column is divided by. A time of flight becomes metres at the signal's `speed`."""
    units = units_of(name)
    if unit in _TIMES and name.startswith(("toa_m", "toa_sigma", "difference", "range")):
        return _TIMES[unit] / speed
    if unit and units and unit not in units:
        raise InputError(f"{name} is in {unit}, but must be in {', '.join(list(units)[:4])}")
    return units.get(unit, 1.0)


def warn_of_ignored(path: Path, cells: Sequence[str], absent: Sequence[str]) -> None:
    """`cells` are the labels that were not matched."""
    for cell in cells:
        if cell.strip().startswith(("field.", "/", "%")):
            continue
        name = tidy(cell)
        words = [each for each in re.split(r"[\W_]+", name) if each]
        alike = (each for each in absent if words and each.split("_")[0] in (words[0], words[-1]))
        meant = nearest_name(name, absent, 0.76) or next(
            (x for x in alike if "_" not in x or x[0] == "d"), None
        )
        if meant and not name.startswith(("sigma", "cov")):
            logging.warning(
                "%s: the column %r is ignored; was %s meant?", path, cell.strip(), meant
            )
