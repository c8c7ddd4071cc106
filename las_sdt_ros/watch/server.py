"""Serves the page and its latest view. It takes nothing from a browser but requests for those."""

import ipaddress
import json
import re
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from socketserver import ThreadingTCPServer
from typing import Any

from ..pipeline.settings import InputError

LOOPBACK, PORT = "127.0.0.1", 8350
_FILES = {
    "/": ("index.html", "text/html"),
    "/page.css": ("page.css", "text/css"),
    "/page.js": ("page.js", "text/javascript"),
    "/plan.js": ("plan.js", "text/javascript"),
}
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_ADDRESS = re.compile(r"(?:\[([\w:.%]+)\]|([\w.-]*))(?::([0-9]{1,5}))?")
# Seconds for which a request waits for a newer view. The page takes twice that for a lost link.
_LONGEST_POLL = 2.0
# Seconds after which a browser that neither asks nor reads is dropped.
_IDLE = 10.0
# Seconds for the browsers to fetch the last view.
_FAREWELL = 0.2


def address_of(text: str) -> tuple[str, int]:
    """``HOST:PORT``, of which either may be left out. An IPv6 address stands in brackets."""
    found = _ADDRESS.fullmatch(f":{text}" if text.isdecimal() else text)
    if found is None or int(found[3] or 0) > 65_535:
        raise InputError(f"--listen takes HOST:PORT, as in {LOOPBACK}:{PORT}, not {text!r:.60}")
    return found[1] or found[2] or LOOPBACK, int(found[3] or PORT)


class Server(ThreadingTCPServer):
    """Holds only the latest view. A browser asks for the next when it is ready, so none queues."""

    allow_reuse_address = daemon_threads = True
    request_queue_size = 64

    def __init__(self, host: str, port: int) -> None:
        self.address_family, *_, address = socket.getaddrinfo(host, port, type=self.socket_type)[0]
        super().__init__(address[:2], _Handler)  # type: ignore[arg-type]
        self._ip, self._host = ipaddress.ip_address(address[0]), host.lower()
        self._own_name = socket.gethostname().lower()
        self._renewed, self._latest = threading.Condition(), (0, b"")

    @property
    def url(self) -> str:
        host = f"{self._own_name.split('.')[0]}.local" if self._ip.is_unspecified else self._host
        return f"http://{f'[{host}]' if ':' in host else host}:{self.server_address[1]}/"

    def is_called(self, header: str) -> bool:
        """A foreign name may be a web site's, which has pointed it here to read the position."""
        found = _ADDRESS.fullmatch(header.lower())
        name, is_open = (found[1] or found[2]) if found else "", not self._ip.is_loopback
        try:
            return ipaddress.ip_address(name).is_loopback or is_open
        except ValueError:
            short = self._own_name.split(".")[0]
            own = [self._own_name, short, f"{short}.local"] * is_open
            return name.removesuffix(".") in ("localhost", self._host, *own)

    def publish(self, view: dict[str, Any]) -> None:
        version = self._latest[0] + 1
        body = json.dumps(view | {"version": version}, separators=(",", ":")).encode()
        with self._renewed:
            self._latest = version, body
            self._renewed.notify_all()

    def view_after(self, seen: str) -> bytes:
        with self._renewed:
            self._renewed.wait_for(lambda: str(self._latest[0]) not in ("0", seen), _LONGEST_POLL)
            return self._latest[1] or b"null"

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A browser may go at any moment."""
        if not isinstance(sys.exc_info()[1], OSError):
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    server: Server
    protocol_version, timeout, disable_nagle_algorithm = "HTTP/1.1", _IDLE, True

    def do_GET(self) -> None:
        path, _, query = self.path.partition("?")
        if not self.server.is_called(",".join(self.headers.get_all("Host", []))):
            self.send_error(HTTPStatus.FORBIDDEN, explain="Open it by this computer's address")
        elif path == "/view":
            self._send(self.server.view_after(query.removeprefix("after=")), "application/json")
        elif path in _FILES:
            name, kind = _FILES[path]
            self._send((Path(__file__).parent / "page" / name).read_bytes(), kind)
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def _send(self, body: bytes, kind: str) -> None:
        self.send_response(HTTPStatus.OK)
        own = {"Content-Type": f"{kind}; charset=utf-8", "Content-Length": str(len(body))}
        for name, value in (own | _HEADERS).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        pass


@contextmanager
def serving(host: str, port: int) -> Iterator[Server]:
    try:
        server = Server(host, port)
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"cannot listen on {host}:{port}: {cause}; choose with --listen") from None
    with server:
        threading.Thread(target=server.serve_forever, args=[_FAREWELL], daemon=True).start()
        try:
            yield server
        finally:
            time.sleep(_FAREWELL)
            server.shutdown()
