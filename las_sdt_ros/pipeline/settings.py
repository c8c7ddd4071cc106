"""The one schema of the parameters: name, type, default, range and description."""

import difflib
import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, TypeVar

from ..core.filter.observation import CLOCK_MODELS, LASTING_ERROR
from .events import Vector

LIGHT_SPEED = 299_792_458.0
DW1000_TICK_RATE = 128 * 499.2e6
MAX_TAGS, TAGS = 8, "tags."
Schema = TypeVar("Schema")


class InputError(ValueError):
    """Something that the user gave is wrong. The message is one line that names the cause."""


class Mistake(InputError):
    """One that `las-sdt check` gives as a finding of this kind."""

    def __init__(self, kind: str, message: str) -> None:
        super().__init__(message)
        self.kind = kind


class Parameter(NamedTuple):
    name: str
    default: Any
    description: str
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[Any, ...] = ()
    live: bool = False  # whether it may change while the node runs

    @property
    def constraint(self) -> str:
        if self.choices:
            return " or ".join(map(str, self.choices))
        return f"{self.low:g} to {self.high:g}" if math.isfinite(self.low) else ""

    @property
    def shown_default(self) -> str:
        """As a parameter file has it."""
        default = list(self.default) if isinstance(self.default, tuple) else self.default
        return str(default).lower() if isinstance(default, bool) else str(default)

    def check(self, value: Any) -> Any:
        """The value in this parameter's type. Text is read as a command line would have it."""
        try:
            checked = _convert(value, self.default)
        except (TypeError, ValueError, KeyError, OverflowError):
            kind = _KINDS.get(type(self.default), "a list")
            kind = "three numbers" if self.default == (0.0, 0.0, 0.0) else kind
            raise InputError(f"{self.name} must be {kind}, not {value!r:.60}") from None
        if self.choices and isinstance(checked, str):
            checked = checked.strip().lower()
        outside = isinstance(checked, float | int) and not self.low <= checked <= self.high
        if outside or (self.choices and checked not in self.choices):
            raise InputError(
                f"{self.name} must be {self.constraint or 'a number'}, not {value!r:.60}"
            )
        return checked


_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}
_TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def to_number(value: Any) -> float:
    if isinstance(value, bool):
        raise TypeError(value)
    if isinstance(value, str):
        value = value.lower().replace(".inf", "inf")
        # With three digits after it, a comma may as well separate thousands.
        if not re.fullmatch(r"\s*[+-]?[1-9]\d{0,2},\d{3}\s*", value):
            value = value.replace(",", ".")
    return float(value)


def _convert(value: Any, default: Any) -> Any:
    if isinstance(default, bool):
        return _TRUTHS[str(value).strip().lower()]
    if isinstance(default, float):
        return to_number(value)
    if isinstance(default, int):
        if not to_number(value).is_integer():
            raise ValueError(value)
        return int(to_number(value))
    if isinstance(default, str):
        if not isinstance(value, str):
            raise TypeError(value)
        return value
    if isinstance(value, str):
        raise TypeError(value)
    if not default:
        return tuple(str(each).strip() for each in value)
    numbers = tuple(map(to_number, value))
    if len(numbers) != len(default) or not all(abs(each) < 1e6 for each in numbers):
        raise ValueError(value)
    return numbers


def parameter(default: Any, description: str, *limits: float, **options: Any) -> Any:
    """A field of a schema. A double underscore in the field's name is a dot in the parameter's."""
    return field(default=default, metadata={"arguments": (description, *limits), **options})


def parameters(schema: Any) -> dict[str, Parameter]:
    found = {}
    for each in filter(lambda each: each.metadata, fields(schema)):
        name, options = each.name.replace("__", "."), dict(each.metadata)
        found[name] = Parameter(name, each.default, *options.pop("arguments"), **options)
    return found


def nearest_name(name: str, known: Collection[str], cutoff: float = 0.0) -> str | None:
    return next(iter(difflib.get_close_matches(name.lower()[:80], known, 1, cutoff)), None)


def unknown_parameter(name: str, known: Collection[str]) -> str:
    return (
        f"unknown parameter {name!r:.80}; the nearest valid name is {nearest_name(name, known)!r}"
    )


def build(schema: type[Schema], values: Mapping[str, Any]) -> Schema:
    """An instance of a schema from values by parameter name."""
    known = parameters(schema)
    for name in values:
        if name not in known:
            raise InputError(unknown_parameter(name, known))
    return schema(
        **{name.replace(".", "__"): known[name].check(value) for name, value in values.items()}
    )


@dataclass(frozen=True)
class Settings:
    anchors_file: str = parameter("", "CSV of the anchors.")
    anchor_ids: tuple[str, ...] = parameter(
        (), "Slot order of the anchors that are listed as parameters."
    )
    dimensions: int = parameter(3, "Whether height is known or estimated.", choices=(2, 3))
    antenna_height: float = parameter(0.0, "The antenna's known z in 2D (m).", -1e7, 1e7)
    min_height: float = parameter(
        -math.inf,
        "The least z of the antenna in 3D (m); decides between mirror solutions.",
        live=True,
    )
    max_height: float = parameter(math.inf, "The greatest z of the antenna in 3D (m).", live=True)
    propagation_speed: float = parameter(
        LIGHT_SPEED,
        "The signal's speed (m/s); for sound, about 343 in air and 1500 in water.",
        1.0,
        3e8,
    )
    toa_sigma: float = parameter(
        0.1, "The noise of a TOA that carries no variance (m).", 1e-6, 1e6, live=True
    )
    doppler_sigma: float = parameter(
        15.0, "The noise of a Doppler that carries no variance (m/s).", 1e-6, 1e6, live=True
    )
    slot_interval: float = parameter(
        0.0, "Above 0, reception times come from the slots, this far apart (s).", 0.0, 60.0
    )
    clock_wrap_period: float = parameter(
        0.0,
        "Time after which the counters behind radio_time and toa wrap (s); 0 for never.",
        0.0,
        1e12,
    )
    round_timeout: float = parameter(
        0.0, "Silence that ends a round of packets (s); 0 learns it.", 0.0, 600.0, live=True
    )
    max_delay: float = parameter(
        1.0,
        "The node's backlog at which it skips to fresh input (s); 0 for never.",
        0.0,
        1e6,
        live=True,
    )
    sync__tick_rate: float = parameter(
        DW1000_TICK_RATE, "The rate of the counters behind raw readings (Hz).", 1.0, 1e13
    )
    sync__counter_bits: int = parameter(
        40, "The width of those counters, after which they wrap.", 8, 64
    )
    sound__low_frequency: float = parameter(
        4000.0, "The lower end of the sound beacons' band (Hz).", 100.0, 22_000.0
    )
    sound__high_frequency: float = parameter(
        16_000.0, "The upper end of that band (Hz).", 200.0, 23_000.0
    )
    sound__slot: float = parameter(
        0.05, "How long each speaker sounds in its turn (s).", 0.01, 0.25
    )
    sound__max_speed: float = parameter(2.5, "The microphone's greatest speed (m/s).", 0.1, 10.0)
    clock_model: str = parameter(
        "running",
        "The receiver's offset: zero for two-way ranges, per_round for time differences.",
        choices=CLOCK_MODELS,
    )
    mode: str = parameter(
        "snapshot",
        "Solve each round alone, or carry the state on. Two-way inputs imply tracking.",
        choices=("snapshot", "tracking"),
        live=True,
    )
    reject_outliers: bool = parameter(
        True, "Exclude faults, and admit noise that is larger than stated.", live=True
    )
    report_at: str = parameter(
        "start",
        "Report the state at the round's first reception or its last.",
        choices=("start", "end"),
        live=True,
    )
    tracking__acceleration_noise: float = parameter(
        1.0, "Random walk of the velocity (m/s per root second).", 0.0, 1e4, live=True
    )
    tracking__drift_noise: float = parameter(
        0.5,
        "Random walk of the clock drift (m/s per root second); also ages a calibration.",
        0.0,
        1e4,
        live=True,
    )
    tracking__learn_noise: bool = parameter(
        True, "Take all noise levels as first guesses; false holds them fixed.", live=True
    )
    tracking__lasting_error: float = parameter(
        LASTING_ERROR,
        "The least sigma of each anchor's lasting error, in stated TOA sigmas; 0 for white noise.",
        0.0,
        100.0,
        live=True,
    )
    tracking__max_sigma: float = parameter(
        0.0,
        "Sigma up to which short rounds and outages are bridged (m); 0 is at least 20 TOA sigmas.",
        0.0,
        1e6,
        live=True,
    )
    odometry__aid: bool = parameter(True, "Use odometry's motion as an aid.", live=True)
    odometry__sigma: float = parameter(
        0.1, "The noise of a twist that carries no covariance (m/s).", 1e-6, 1e3, live=True
    )
    odometry__timeout: float = parameter(
        0.25, "How far odometry's stamp may be from the round's (s).", 0.0, 60.0, live=True
    )
    odometry__height: bool = parameter(
        False, "Odometry's z is the height in the map, as from a depth sensor.", live=True
    )
    height__sigma: float = parameter(
        0.1, "The noise of a height that carries no variance (m).", 1e-6, 1e6, live=True
    )
    calibration__sigma: float = parameter(
        1.0, "The noise of a calibration that carries no variance (m/s).", 1e-6, 1e6, live=True
    )
    calibration__timeout: float = parameter(
        300.0, "Age at which a calibration is no longer used (s).", 0.0, 1e9, live=True
    )
    heading__estimate: bool = parameter(True, "Learn the yaw of odom in map from motion.")
    heading__odom_yaw: float = parameter(0.0, "That yaw when it is not learnt (rad).", -7.0, 7.0)
    heading__drift: float = parameter(
        0.006, "Random walk of that yaw (rad per root metre driven).", 0.0, 1.0, live=True
    )
    state_file: str = parameter(
        "", "Where the node keeps its pose, heading and learnt delays between runs."
    )
    set_initial_pose: bool = parameter(False, "Begin at initial_pose, as AMCL does.")
    initial_pose__x: float = parameter(
        0.0, "The x of base_frame in the map at the start (m).", -1e12, 1e12
    )
    initial_pose__y: float = parameter(0.0, "Its y (m).", -1e12, 1e12)
    initial_pose__z: float = parameter(0.0, "Its z (m).", -1e12, 1e12)
    initial_pose__yaw: float = parameter(0.0, "Its yaw (rad).", -7.0, 7.0)
    map_frame: str = parameter("map", "The frame of the anchors and the outputs.")
    odom_frame: str = parameter("odom", "The frame of the odometry.")
    base_frame: str = parameter("base_link", "The frame whose pose is reported.")
    lever_arm: tuple[float, float, float] = parameter(
        (0.0, 0.0, 0.0), "The antenna in base_frame (m); zero takes it from TF, or learns it."
    )
    publish_tf: bool = parameter(True, "Publish map to odom once it is known.", live=True)
    transform_tolerance: float = parameter(
        1.0, "How far ahead map to odom is stamped (s), as in AMCL.", 0.0, 60.0, live=True
    )
    autostart: bool = parameter(True, "Configure and activate without a lifecycle manager.")

    tags: tuple[tuple[str, Vector], ...] = ()  # the id and arm of each `tags.<id>`

    @property
    def bounds_height(self) -> bool:
        return math.isfinite(self.min_height) or math.isfinite(self.max_height)

    def __post_init__(self) -> None:
        if self.min_height > self.max_height:
            raise InputError(
                f"min_height {self.min_height:g} is above max_height {self.max_height:g}"
            )
        if len(self.tags) > MAX_TAGS:
            raise InputError(f"a robot may have at most {MAX_TAGS} tags")
        if self.tags and any(self.lever_arm):
            raise InputError(f"lever_arm and {TAGS}{self.tags[0][0]} are both set; use one")
        frames = (self.map_frame, self.odom_frame, self.base_frame)
        if not all(frames) or self.base_frame in frames[:2]:
            raise InputError(
                "base_frame must differ from map_frame and odom_frame; none may be empty"
            )
