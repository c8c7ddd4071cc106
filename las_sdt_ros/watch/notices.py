"""What the readers and the port warn of, kept for the page."""

import logging
from collections import deque

from ..devices.live import PORT_LOG

_KEPT = 6


class Notices(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.lasting: deque[str] = deque(maxlen=_KEPT)
        self.of_port = ""  # why it gives nothing

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()[:500]
        if record.name == PORT_LOG.name:
            self.of_port = text
        elif text not in self.lasting:
            self.lasting.append(text)

    def __enter__(self) -> "Notices":
        logging.root.addHandler(self)
        return self

    def __exit__(self, *_: object) -> None:
        logging.root.removeHandler(self)
