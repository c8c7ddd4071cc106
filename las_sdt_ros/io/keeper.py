"""When the node's memory is written: soon after the robot has parked, and otherwise seldom."""

import logging
from concurrent.futures import Future, ThreadPoolExecutor

from ..pipeline.memory import Memory
from .state_file import StateFile

# A write is earned in this many seconds, and this many may be saved up for when the robot stops.
_INTERVAL, _SAVED_UP = 30.0, 4.0


class Keeper:
    def __init__(self, file: StateFile) -> None:
        self._file, self.fault = file, ""
        # A card can take a second to answer, which the localizer must not wait for.
        self._thread = ThreadPoolExecutor(1)
        self._writing: Future[None] | None = None
        self._saved: Memory | None = None
        self._offered: Memory | None = None
        self._credit, self._time = _SAVED_UP, 0.0

    def offer(self, memory: Memory | None, now: float) -> None:
        """Call it about once a second, with the time in seconds."""
        self._credit = min(self._credit + (now - self._time) / _INTERVAL, _SAVED_UP)
        before, self._offered, self._time = self._offered, memory, now
        if memory is None or (self._writing and not self._writing.done()):
            return
        saved = self._saved
        has_parked = saved and before and memory.has_moved(saved) and not memory.has_moved(before)
        is_news = saved is None or memory.is_news(saved)
        if is_news and self._credit >= (1 if has_parked else _SAVED_UP):
            self._credit -= 1
            self._writing = self._thread.submit(self._write, memory)

    def wait(self) -> None:
        """For the write that is under way."""
        if self._writing is not None:
            self._writing.result()

    def close(self, memory: Memory | None) -> None:
        self.wait()
        self._thread.shutdown()
        if memory is not None and memory != self._saved:
            self._write(memory)

    def _write(self, memory: Memory) -> None:
        before, self.fault = self.fault, self._file.write(memory)
        if not self.fault:
            self._saved = memory
        elif self.fault != before:
            logging.warning("%s", self.fault)
