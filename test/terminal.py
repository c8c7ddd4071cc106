"""The far end of a serial port: a pseudo-terminal, whose cable can be pulled."""

import os
import pty
import tty
from contextlib import suppress


class Terminal:
    def __init__(self, port):
        self._port = port
        self.plug_in()

    def plug_in(self):
        self._end, self._device = pty.openpty()
        tty.setraw(self._device)
        os.set_blocking(self._end, False)
        self._port.symlink_to(os.ttyname(self._device))

    def pull_out(self):
        self._port.unlink()
        os.close(self._end)
        os.close(self._device)

    def read(self):
        with suppress(BlockingIOError):
            return os.read(self._end, 1024)
        return b""

    def write(self, data):
        with suppress(BlockingIOError):
            os.write(self._end, data)
