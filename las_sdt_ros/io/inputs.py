"""Opens whatever holds measurements. The content tells which kind it is."""

import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Protocol

from ..pipeline.events import Event
from .bags.events import BagEvents
from .bags.support import is_bag, require_rosbags
from .context import Context
from .kits.logs import KitLog, kit_of
from .loco import logs
from .tables import differences, measurements, timestamps, wide
from .tables.table import has_columns
from .wav import Recording, is_wav


class Events(Protocol):
    @property
    def progress(self) -> float: ...

    def __iter__(self) -> Iterator[Event]: ...


@contextmanager
def as_file(path: Path) -> Iterator[Path]:
    """A file that can be read twice, also for ``-``, which is standard input, or for a pipe."""
    if str(path) != "-" and not (path.is_fifo() or path.is_char_device()):
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="las-sdt-") as folder:
        copy = Path(folder, "standard input")
        with copy.open("wb") as file:
            shutil.copyfileobj(sys.stdin.buffer if str(path) == "-" else path.open("rb"), file)
        yield copy


@contextmanager
def open_bag_events(
    path: Path, namespace: str = "", remap: Mapping[str, str] | None = None
) -> Iterator[BagEvents | None]:
    """None if the path is no bag."""
    if not is_bag(path):
        yield None
        return
    require_rosbags()
    from .bags.reader import open_bag

    with open_bag(path) as bag:
        yield BagEvents(bag, namespace, remap)


def file_events(path: Path, context: Context | None = None) -> Events:
    context = context or Context()
    if is_wav(path):
        return Recording(path, context)
    if form := logs.form_of(path):
        return logs.SnifferLog(path, form)
    if has_columns(path, ("sender", "ticks")):
        return timestamps.TimestampFile(path)
    if not has_columns(path, ("anchor_id", "toa_m")):
        if kit := kit_of(path):
            return KitLog(path, kit, context)
        if has_columns(path, differences.REQUIRED[1:]):
            return differences.DifferenceFile(path, context)
        widened = wide.with_unlisted(path, context) if context.takes_unlisted else context
        if wide.is_wide(path, widened.anchors):
            return wide.WideFile(path, widened)
    return measurements.MeasurementFile(path, context)
