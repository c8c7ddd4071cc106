"""One run's inputs, opened with their parameters and merged by time."""

import heapq
import logging
import os
import re
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path
from typing import Any, TypedDict

from ..devices.live import PORT_LOG, Live, is_stream, listening, scratch_folder
from ..io import config
from ..io.bags.drivers import write_table
from ..io.bags.events import BagEvents, find_namespace
from ..io.bags.support import is_bag, open_bag
from ..io.context import Context
from ..io.inputs import file_events
from ..io.messages import topics
from ..io.tables.imu import read_imu
from ..io.tables.layout import told_apart
from ..io.tables.odometry import read_odometry
from ..io.tables.source import Source
from ..io.tables.text import TextFile
from ..io.transcript import Transcript
from ..pipeline.events import SECOND, Broadcast, Event, Packet
from ..pipeline.rounds.numbering import Numbering
from ..pipeline.settings import InputError
from ..pipeline.timeline.clocks import Throttle
from . import units
from .frames import Data, as_path, is_rows
from .refusal import why_not

# A live input is refused once it has given this many lines, or bytes, that no reader knows.
_ENOUGH_LINES, _ENOUGH_BYTES = 100, 1 << 15


class Options(TypedDict, total=False):
    """As the flags of `las-sdt solve`."""

    params: "str | os.PathLike[str] | Mapping[str, Any] | None"
    overrides: Mapping[str, Any]  # parameters that win over `params`
    odometry: Data
    imu: Data
    namespace: str
    rate: float
    tag: str
    baud: int
    columns: str | Sequence[str]
    rename: Mapping[str, str]
    pattern: "str | re.Pattern[str] | None"
    topic: str
    remap: Mapping[str, str]
    progress: Callable[[float], object]  # is told the share that is done


@dataclass
class Log:
    name: str
    options: Options
    configuration: config.Configuration
    context: Context
    namespace: str
    paths: list[Path | None]  # of all that is read, which no output may replace
    odometry: Path | None
    imu: Path | None
    inputs: list[Any] = field(default_factory=list)  # each a `Source` or a `BagEvents`
    live: Live | None = None
    transcript: Transcript | None = None  # keeps what a live input gives
    is_patient: bool = False  # with a port that gives no ranges, however much else it says

    def progress(self, share: float) -> None:
        self.options.get("progress", bool)(share)

    def radio_events(self) -> Iterator[Event]:
        """Those of the inputs alone, whatever their units."""
        files = [x for x in self.inputs if isinstance(x, Source)]
        stems = [re.sub(r"(\.[a-zA-Z]\w{0,3})+$", "", str(x.path)) for x in files]
        ids = dict(zip(files, told_apart(stems, self.context.anchors), strict=True))
        each = [self._events_of(x, ids.get(x, "")) for x in self.inputs]
        each = [x if len(files) < 2 or isinstance(x, BagEvents) else self._apart(x) for x in each]
        merged = each[0] if len(each) == 1 else heapq.merge(*each, key=_stamp)
        numbering = Numbering(self.context.anchors, logging.warning)
        for i, event in enumerate(merged):
            if self.live:
                self.live.device.heard()
            elif not i % 256:
                self.progress(sum(x.progress for x in self.inputs) / len(self.inputs))
            yield numbering(event)

    def events(self, checks_places: bool = True, to_the_end: bool = False) -> Iterator[Event]:
        """With odometry and IMU among them, unless the first show a wrong unit.

        Those two end with the radio, or go on `to_the_end` of their own files.
        """
        events = units.checked(
            self.radio_events(), self.name, self.context, bool(self.live), checks_places
        )
        readers = (read_imu, self.imu), (read_odometry, self.odometry)
        if not (tables := [read(path) for read, path in readers if path]):
            return events
        return _interleaved(events, heapq.merge(*tables, key=_stamp), to_the_end)

    def _events_of(self, source: Source | BagEvents, anchor: str) -> Iterable[Event]:
        """A live input is tried again as more of it comes."""
        if isinstance(source, BagEvents):
            return source
        is_due, has_forgotten = Throttle(10.0), False
        while True:
            try:
                events = _read(source, replace(self.context, anchor=anchor))
                if has_forgotten and self.transcript:
                    self.transcript.begin_again()
                return events
            except InputError as error:
                live = source.live
                if not live or live.has_ended:
                    raise
                if _is_plenty(live.head):
                    if not (live.is_noise or (live.is_port and self.is_patient)):
                        raise
                    if not live.is_noise and is_due(time.monotonic_ns()):
                        PORT_LOG.warning("%s", error)
                    live.forget()
                    has_forgotten = True
            live.keep(0.1)
            source = Source(source.path, live)

    def _apart(self, events: Iterable[Event]) -> Iterator[Event]:
        """A file for each anchor has no rounds: they come of the merge."""
        for event in events:
            if isinstance(event, Broadcast) and len(event.receptions) == 1:
                yield Packet(event.stamp, event.frame, event.receptions[0], event.implied)
            elif isinstance(event, Broadcast) and self.context.rate and not event.frame:
                cause = "--rate starts each log at 0, which would mix them up; join them with cat"
                raise InputError(f"{self.name}: {cause}")
            else:
                yield event


def _interleaved(
    events: Iterable[Event], samples: Iterator[Any], to_the_end: bool
) -> Iterator[Event]:
    """As they would have arrived live: each round after the samples of its last reception."""
    sample = next(samples, None)
    for event in events:
        end = getattr(event, "stamp", None)
        if isinstance(event, Broadcast):
            times = [each.radio_time for each in event.receptions] or [0.0]
            span = max(times) - min(times)
            end = event.stamp + (round(span * SECOND) if span < 600 else 0)
        while sample is not None and end is not None and sample.stamp <= end + SECOND // 100_000:
            yield sample
            sample = next(samples, None)
        yield event
    if to_the_end and sample is not None:
        yield from chain([sample], samples)


def _read(source: Source, context: Context) -> Iterable[Event]:
    if (events := file_events(source, context)) is not None:
        return events
    if not source.live and (not source.lines or b"\0" in source.head):
        TextFile(source).require_text()
    raise InputError(f"{source.path}: {why_not(source.lines, context)}")


def _is_plenty(head: bytes) -> bool:
    return head.count(b"\n") > _ENOUGH_LINES or len(head) > _ENOUGH_BYTES


def _stamp(event: Event) -> int:
    return getattr(event, "stamp", None) or 0


def configuration_of(
    params: Any, overrides: Mapping[str, Any], namespace: str
) -> config.Configuration:
    """`params` is a parameter file, a dict or None."""
    if isinstance(params, Mapping):
        return config.load(None, {**_flat(params), **_flat(overrides)})
    path = config.shipped(Path(params).expanduser()) if params else None
    return config.load(path, _flat(overrides), namespace)


def _flat(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested dicts have dotted names, as in a parameter file."""
    found: dict[str, Any] = {}
    for name, value in values.items():
        if isinstance(value, Mapping):
            found |= _flat(value, f"{prefix}{name}.")
        else:
            plain = value.tolist() if hasattr(value, "tolist") else value
            found[f"{prefix}{name}"] = os.fspath(plain) if isinstance(plain, os.PathLike) else plain
    return found


def _context(options: Options, configuration: config.Configuration) -> Context:
    settings, anchors, _, chosen = configuration
    columns, rate = options.get("columns", ()), options.get("rate", 0.0)
    try:
        pattern = re.compile(text) if (text := options.get("pattern")) else None
    except (re.error, RecursionError, OverflowError) as error:
        raise InputError(f"--pattern is no regular expression: {error}") from None
    if pattern and columns:
        raise InputError(
            "give --columns or --pattern, not both: a pattern's groups name its columns"
        )
    if not 0 <= rate <= 1e5:
        raise InputError(f"--rate must be above 0 and at most 100000, not {rate}")
    labels = columns.split(",") if columns and isinstance(columns, str) else [*map(str, columns)]
    rename = {str(old): new for old, new in options.get("rename", {}).items()}
    tag = str(options.get("tag", ""))
    return Context(settings, anchors, chosen, rate, tag, labels, rename, pattern)


@contextmanager
def open_log(
    source: Data, options: Options, prepare: Callable[[Log], object] = bool
) -> Iterator[Log]:
    """`source` is one input, or a list of them. `prepare` is called before any is waited for."""
    for name in options.keys() - Options.__annotations__.keys():
        raise TypeError(
            f"no option is called {name!r}; there are {', '.join(Options.__annotations__)}"
        )
    several = source if isinstance(source, list | tuple) and not is_rows(source) else [source]
    with ExitStack() as stack:
        paths = [
            stack.enter_context(as_path(x, f"table {i}" if len(several) > 1 else "table"))
            for i, x in enumerate(several, 1)
        ]
        if len({each.resolve() for each in paths}) < len(paths):
            raise InputError("an input is given twice")
        odometry = stack.enter_context(as_path(options.get("odometry"), "odometry"))
        imu = stack.enter_context(as_path(options.get("imu"), "imu"))
        # A stream may keep us waiting, so all else is checked first.
        opened = {x: _opened(x, stack) for x in paths if not is_stream(x)}
        namespace = options.get("namespace", "")
        for bag in (each for each in opened.values() if not isinstance(each, Source)):
            namespace = find_namespace(bag, topics.RADIO, namespace)
        params = options.get("params")
        configuration = configuration_of(params, options.get("overrides", {}), namespace)
        context = _context(options, configuration)
        read = [*paths, odometry, imu, configuration.anchors_path]
        read += [Path(params)] if isinstance(params, str | os.PathLike) else []
        name = str(paths[0]) + f" and {len(paths) - 1} more" * (len(paths) > 1)
        log = Log(name, options, configuration, context, namespace, read, odometry, imu)
        prepare(log)
        for path in paths:
            each = opened.get(path) or _opened_stream(path, log, len(paths) > 1, stack)
            log.inputs += [each] if isinstance(each, Source) else _parts(each, log, stack)
            log.live = getattr(each, "live", None)
        yield log


def _parts(bag: Any, log: Log, stack: ExitStack) -> list[Source | BagEvents]:
    """The localizer's own topics, and a table for each of a driver's."""
    get: Any = log.options.get
    own = BagEvents(bag, log.context, get("namespace", ""), get("remap", {}), get("topic", ""))
    parts: list[Source | BagEvents] = [own]
    for name in own.drivers:
        table = Path(stack.enter_context(scratch_folder()), "topic")
        write_table(bag, name, log.context, table)
        parts.append(source := stack.enter_context(Source(table)))
        source.path = Path(f"{bag.path}:", name.lstrip("/"))
    return parts


def _opened_stream(path: Path, log: Log, is_merged: bool, stack: ExitStack) -> Any:
    baud = log.options.get("baud", 0)
    live = stack.enter_context(listening(path, baud, is_merged, log.transcript))
    if live.has_ended:
        return _opened(live.copy, stack)
    return stack.enter_context(Source(Path(live.copy.name), live))


def _opened(path: Path, stack: ExitStack) -> Any:
    """A bag, or a `Source`."""
    return stack.enter_context(open_bag(path) if is_bag(path) else Source(path))
