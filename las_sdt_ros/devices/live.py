"""A pipe or a serial port as an input, whose end may be far off."""

import errno
import io
import logging
import os
import select
import shutil
import signal
import sys
import tempfile
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any, Protocol

from ..io.output import is_standard
from ..io.transcript import Transcript
from ..pipeline.settings import InputError

# Seconds between looks at whether the user has stopped the run.
GLANCE = 0.1
# Seconds in which a pipe that only copies a file ends, or gives more bytes than any kit can.
_TRIAL, _FASTEST = 1.0, 1 << 20
# Bytes that are shown to the readers, and that are read at once.
_HEAD, _CHUNK = 1 << 20, 1 << 16
# How gzip files, workbooks and ROS 1 bags begin. They are of no use before their end.
_WHOLE = b"\x1f\x8b", b"PK\x03\x04", b"#ROSBAG"

# For why a port gives no ranges, which holds only until it does.
PORT_LOG = logging.getLogger(__name__)


class Device(Protocol):
    def read(self, wait: float) -> bytes | None: ...

    def heard(self) -> None: ...

    def close(self) -> None: ...


class _Pipe:
    def __init__(self, path: Path) -> None:
        self._file = sys.stdin.buffer if is_standard(path) else path.open("rb")

    def read(self, wait: float) -> bytes | None:
        """None at the end."""
        with suppress(OSError):
            if not select.select([self._file], [], [], wait)[0]:
                return b""
        return self._file.read1(_CHUNK) or None  # type: ignore[union-attr]

    def heard(self) -> None:
        pass

    def close(self) -> None:
        if self._file is not sys.stdin.buffer:
            self._file.close()


class Live(io.RawIOBase):
    """Gives what has been kept, and then what comes, until that ends or it is stopped."""

    def __init__(self, device: Device, copy: Path, transcript: Transcript | None) -> None:
        self.device, self.copy, self.transcript, self.head = device, copy, transcript, b""
        self.is_port = not isinstance(device, _Pipe)
        self.arrival = 0  # of the bytes that were read last (ns)
        self.is_stopped = self.has_ended = False
        self._kept = copy.open("w+b", buffering=0)
        self._chunks: deque[tuple[int, int]] = deque()  # the size and arrival of those kept
        self._given = 0

    def _next(self, wait: float) -> bytes:
        """Once it is stopped, only what has come already."""
        is_last = self.is_stopped
        data = self.device.read(0.0 if is_last else wait)
        self.has_ended = is_last or data is None
        return data or b""

    def keep(self, seconds: float, is_patient: bool = True) -> int:
        """What comes within that long, from its first byte if `is_patient`. Says how much."""
        end, count = None if is_patient else time.monotonic() + seconds, 0
        while not self.has_ended and (end is None or time.monotonic() < end):
            if data := self._next(GLANCE):
                end, count = end or time.monotonic() + seconds, count + len(data)
                self._kept.write(data)
                # Only a kit's first bytes need a time of their own.
                joined = self._chunks.pop()[0] if len(self.head) == _HEAD else 0
                self._chunks.append((joined + len(data), time.time_ns()))
                self.head += data[: _HEAD - len(self.head)]
        return count

    @property
    def is_noise(self) -> bool:
        """Whether a port has given no text, as at a wrong baud rate."""
        return self.is_port and not self.head[-256:].isascii()

    def forget(self) -> None:
        """Begin again with what comes next."""
        self._pass_over()
        self.head, self._given = b"", self._kept.seek(0)

    def _pass_over(self) -> None:
        """What no reader has taken still belongs in the raw log."""
        while self._chunks and self.transcript:
            self.read(_CHUNK)
        self._chunks.clear()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not (self._chunks or self.has_ended):
            if data := self._next(GLANCE):
                self._given = self._kept.seek(0)
                self._kept.write(data)
                self._chunks.append((len(data), time.time_ns()))
        if not self._chunks:
            return 0
        size, self.arrival = self._chunks.popleft()
        data = os.pread(self._kept.fileno(), min(size, len(buffer)), self._given)
        if len(data) < size:
            self._chunks.appendleft((size - len(data), self.arrival))
        buffer[: len(data)], self._given = data, self._given + len(data)
        if self.transcript:
            self.transcript.write(data, self.arrival)
        return len(data)

    def close(self) -> None:
        """A reader that gives up does not end it: another may try when more has come."""

    def release(self) -> None:
        with self._kept:
            self._pass_over()

    def as_pipe(self) -> int:
        """A descriptor, for a library that reads nothing else as it comes."""
        source, sink = os.pipe()

        def pour() -> None:
            with suppress(OSError, ValueError), os.fdopen(sink, "wb", 0) as file:
                shutil.copyfileobj(self, file)

        threading.Thread(target=pour, daemon=True).start()
        return source


@contextmanager
def scratch_folder() -> Iterator[str]:
    """Errors call the files in it by their names alone."""
    with tempfile.TemporaryDirectory(prefix="las-sdt-") as folder:
        try:
            yield folder
        except InputError as error:
            error.args = (str(error).replace(f"{folder}{os.sep}", ""),)
            raise


def is_stream(path: Path) -> bool:
    is_unplugged = path.is_relative_to("/dev") and not path.exists()
    return is_standard(path) or path.is_fifo() or path.is_char_device() or is_unplugged


@contextmanager
def listening(
    path: Path, baud: int = 0, to_the_end: bool = False, transcript: Transcript | None = None
) -> Iterator[Live]:
    """If it `has_ended` already, its `copy` is the whole input. Ctrl-C ends a live one."""
    with ExitStack() as stack:
        device = stack.enter_context(closing(_device(path, baud)))
        folder = stack.enter_context(scratch_folder())
        copy = Path(folder, "standard input" if is_standard(path) else path.name)
        live = Live(device, copy, transcript)
        stack.callback(live.release)
        with stopping(live):
            is_copying = True
            while is_copying and not live.has_ended:
                is_fast = live.keep(_TRIAL, not live.head) > _FASTEST
                is_copying = is_fast or to_the_end or live.head.startswith(_WHOLE)
            # Part of a file is no result, but what a kit has said so far is.
            if live.is_stopped and (is_copying or not live.head):
                raise KeyboardInterrupt
            if not live.has_ended:
                yield live
                return
        yield live


@contextmanager
def as_file(path: Path) -> Iterator[Path]:
    """A file that can be read twice, also for ``-``, which is standard input, or for a pipe."""
    if not is_stream(path):
        yield path
        return
    with listening(path, to_the_end=True) as live:
        yield live.copy


def _device(path: Path, baud: int) -> Device:
    if not (is_standard(path) or path.is_fifo() or path == Path("/dev/stdin")):
        try:
            descriptor = os.open(path, os.O_RDONLY | os.O_NOCTTY | os.O_NONBLOCK)
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}{_remedy(error)}") from None
        with os.fdopen(descriptor, "rb", 0) as file:
            if file.isatty():
                from .tag import Tag

                return Tag(str(path), baud, PORT_LOG.warning)
    return _Pipe(path)


def _remedy(error: OSError) -> str:
    if error.errno == errno.EACCES:
        return "; join the group dialout, and log in again"
    from serial.tools.list_ports import comports

    ports = ", ".join(sorted(each.device for each in comports()))
    return f"; the serial ports are {ports}" if ports else "; no serial port is plugged in"


class Stoppable(Protocol):
    is_stopped: bool


@contextmanager
def stopping(source: Stoppable) -> Iterator[None]:
    """The first Ctrl-C or termination ends the input, and the second the program."""

    def stop(*_: object) -> None:
        if source.is_stopped:
            raise KeyboardInterrupt
        source.is_stopped = True

    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for each in (signal.SIGINT, signal.SIGTERM):
                stack.callback(signal.signal, each, signal.signal(each, stop))
        yield
