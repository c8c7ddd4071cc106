"""Runs the pipeline on an input as it comes, and offers a view of it many times a second."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from typing import Any

from ..devices.live import stopping
from ..offline.log import Log
from ..pipeline.events import Event
from ..pipeline.localizer import Localizer
from ..pipeline.outputs.estimate import Estimate
from ..pipeline.settings import InputError
from .notices import Notices
from .pace import paced
from .view import View

# Seconds between looks for news, and between views when there is none.
_TICK, _REFRESH = 0.04, 0.5


class Watcher:
    """A reader blocks until more comes, so a second thread ends overdue rounds and makes the views.

    That thread runs within a `with` block, and its last view says what ended the block.
    """

    def __init__(
        self,
        log: Log,
        notices: Notices,
        write: Callable[[Estimate], object],
        publish: Callable[[dict[str, Any]], None],
    ) -> None:
        settings, anchors, _, chosen = log.configuration
        self.localizer = Localizer(settings, anchors, self._take, chosen=chosen)
        self.view, self.is_stopped = View(self.localizer), False
        self._log, self._notices, self._write, self._publish = log, notices, write, publish
        self._lock, self._is_over = threading.Lock(), False
        self._fed, self._has_news, self._ending = 0.0, True, ""

    def __enter__(self) -> "Watcher":
        self._pool = ThreadPoolExecutor(1)
        self._ticking = self._pool.submit(self._tick)
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        self._is_over = True
        self._pool.shutdown()
        is_explained = isinstance(error, InputError | OSError)
        self._ending = f"stopped: {error}" if is_explained else "stopped"
        self._publish(self._viewed(time.monotonic()))
        if error is None:
            self._ticking.result()

    def run(self) -> None:
        """Until the input ends, or Ctrl-C stops it."""
        events, live = self._log.events(), self._log.live
        # A live input has its own way to stop, which first reads what has come already.
        with nullcontext() if live else stopping(self):
            for event in events if live else paced(events, self):
                self._feed(event)
        with self._lock:
            self.localizer.flush()
            self.is_stopped |= bool(live and live.is_stopped)
            self._ending, self._has_news = "the input has ended", True

    def _feed(self, event: Event) -> None:
        if self._ticking.done():
            self._ticking.result()
        with self._lock:
            self._fed, self._has_news, self._notices.of_port = time.monotonic(), True, ""
            self.view.roster.hear(event, self._fed)
            self.localizer.feed(event)

    def _take(self, estimate: Estimate) -> None:
        self._write(estimate)
        self.view.add(estimate, time.monotonic())
        self._has_news = True

    def _tick(self) -> None:
        shown = 0.0
        while not self._is_over:
            with self._lock:
                now = time.monotonic()
                if self._log.live and not self._ending:
                    self._end_overdue(now - self._fed)
                is_due = self._has_news or now > shown + _REFRESH
                view, self._has_news = is_due and self._viewed(now), False
            if view:
                shown = now
                self._publish(view)
            time.sleep(_TICK)

    def _end_overdue(self, silence: float) -> None:
        """As the node does. A recording's rounds are left as `solve` has them."""
        localizer = self.localizer
        timeout = localizer.settings.round_timeout or localizer.inlets.timeout
        if localizer.inlets.waiting and silence > timeout:
            localizer.end_round()
        if 0 < localizer.timeline.patience < silence:
            localizer.end_bursts()

    def _viewed(self, now: float) -> dict[str, Any]:
        # What was last heard stays in sight after the end.
        view = self.view.at(min(now, self._fed) if self._ending else now)
        view["warnings"] += self._notices.lasting.copy()
        view["remedy"] = self._notices.of_port or view["remedy"]
        if self._ending:
            view |= {"level": "ended", "status": self._ending, "remedy": ""}
        return view
