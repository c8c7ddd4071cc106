"""`las-sdt watch` as a program: what it keeps, whom it answers, and what it refuses."""

import json
import re
import signal
import socket
import time
from http.client import HTTPConnection
from pathlib import Path

import pytest
from browser import Watch, talking, until
from driving import table
from kits import KITS, PLACES, arduino, lec, linktrack, rounds, write_site
from terminal import Talker

from las_sdt_ros.watch.server import Server, address_of


def get(watch, path="/view", method="GET", **headers):
    connection = HTTPConnection("127.0.0.1", watch.port, timeout=60)
    connection.request(method, path, headers=headers)
    with connection.getresponse() as response:
        return response.status, response.read()


def view(watch):
    return json.loads(get(watch)[1])


def wide(k, ranges):
    return f"{','.join(f'{each:.2f}' for each in ranges.values())}\r\n".encode()


def long(k, ranges):
    return "".join(f"{name};{each:.2f}\n" for name, each in ranges.items()).encode()


FORMS = [(each, b"", []) for each in KITS] + [
    (wide, f"booting\n{','.join(PLACES)}\r\n".encode(), []),
    (wide, b"", ["--columns", ",".join(PLACES)]),
    (long, b"id;range\n", []),
    (long, b"", ["--pattern", r"(?P<id>\w+);(?P<range>[\d.]+)"]),
]


@pytest.mark.parametrize(("form", "start", "flags"), FORMS)
def test_the_raw_log_gives_the_fixes_that_were_seen(las, tmp_path, form, start, flags):
    flags = [*flags, "--params", write_site(tmp_path, form)]
    lines = (form(*each) for each in enumerate(rounds(10**6)))
    with Watch("-", *flags, "-o", "fixes.csv", "--log", "raw.log") as watch:
        watch.stdin.write(start + next(lines) + next(lines) * (form is linktrack))
        for k in range(1, 14):
            until(lambda k=k: view(watch)["rounds"] >= k)
            watch.stdin.write(next(lines))
        assert "wrote fixes.csv and raw.log" in watch.stop()
    las("solve", "raw.log", *flags, "-o", "again.csv")
    seen, again = table("fixes.csv"), table("again.csv")
    assert len(seen) == len(again) >= 14
    assert seen[-1]["valid"] == "1"
    for name in ("time", "x", "y"):
        expected = [float(row[name] or 0) for row in seen]
        assert [float(row[name] or 0) for row in again] == pytest.approx(expected, abs=1e-4, rel=0)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_recording_plays_at_its_own_pace_and_stops_in_good_order(las, tmp_path, stop):
    Path("log").write_bytes(b"".join(lec(*each) for each in enumerate(rounds(6000))))
    flags = "log", "--rate=10", "--params", write_site(tmp_path, lec)
    began = time.monotonic()
    with Watch(*flags, "-o", "fixes.csv") as watch:
        until(lambda: view(watch)["rounds"] > 20)
        watch.stop(stop)
    seen = table("fixes.csv")
    assert 20 < len(seen) < 10 * (time.monotonic() - began)
    las("solve", *flags, "-o", "all.csv")
    assert seen == table("all.csv")[: len(seen)]


def test_the_page_outlasts_a_recording(las, tmp_path):
    Path("log").write_bytes(b"".join(lec(*each) for each in enumerate(rounds(5))))
    with Watch("log", "--rate=10", "--params", write_site(tmp_path, lec), "-ofixes.csv") as watch:
        until(lambda: view(watch)["status"] == "the input has ended")
        assert len(table("fixes.csv")) == 5
        assert {each["state"] for each in view(watch)["anchors"]} == {"ok"}
        assert "5 valid fixes from 5 rounds" in watch.stop()


def test_a_pipe_that_ends_at_once_is_kept_as_it_came(las, tmp_path):
    log = b"".join(lec(*each) for each in enumerate(rounds(5)))
    with Watch("-", "--rate=10", "--params", write_site(tmp_path, lec), "--log=raw.log") as watch:
        watch.stdin.write(log)
        watch.stdin.close()
        until(lambda: view(watch)["status"] == "the input has ended")
        assert "5 valid fixes" in watch.stop()
    assert re.sub(rb"(?m)^\[[\d.]+\] ", b"", Path("raw.log").read_bytes()) == log


def test_a_round_is_shown_though_no_other_follows(las, tmp_path):
    """It lacks an anchor, and comes after a gap, so both the round and a burst could go on."""
    with Watch("-", "--params", write_site(tmp_path)) as watch:
        watch.stdin.write(b"time,id,range\n")
        for k, ranges in enumerate(rounds(9)):
            heard = list(ranges.items())[: 3 if k == 8 else 4]
            watch.stdin.write("".join(f"{k / 10 + k // 8},{x},{r}\n" for x, r in heard).encode())
        until(lambda: view(watch)["rounds"] == 9)


def test_a_port_may_chatter_for_long_before_its_first_range(las, tmp_path):
    def lines():
        while not is_ranging:
            yield b"blink; looking for anchors\r\n" * 100
        yield from (arduino(*each) for each in enumerate(rounds(10**6)))

    is_ranging, flags = False, ("--params", write_site(tmp_path), "--log", "raw.log")
    with talking(Talker(tmp_path / "port", lines(), period=0.02)), Watch("port", *flags) as watch:
        until(lambda: "one line is 'blink; looking" in view(watch)["remedy"])
        until(lambda: Path("raw.log").stat().st_size > 100_000)
        is_ranging = True
        until(lambda: view(watch)["status"] == "localized")
        watch.stop()
    assert "valid fixes" in las("solve", "raw.log", *flags[:2], "-o", "fixes.csv").out


def test_noise_and_a_restart_of_the_sketch_do_not_stop_it(las, tmp_path):
    header = f"millis,{','.join(PLACES)}\n".encode()
    log = b"".join(b"%d," % (100 * k) + wide(k, x) for k, x in enumerate(rounds(30, 0.0)))
    with Watch("-", "--params", write_site(tmp_path), "--log", "raw.log") as watch:
        watch.stdin.write(header + log)
        until(lambda: view(watch)["rounds"] == 30)
        watch.stdin.write(b'3000,5.1\xfe\x00\xff\n"\x9c,rst:0x1\n' + header + log)
        until(lambda: view(watch)["rounds"] >= 58)
        assert view(watch)["level"] == "ok"


def test_a_browser_that_never_reads_holds_up_nothing(las, tmp_path):
    with Watch("-", "--params", write_site(tmp_path, lec), "--rate=10") as watch:
        sent = (lec(*each) for each in enumerate(rounds(400)))
        watch.stdin.write(next(sent))
        with socket.socket() as deaf, socket.socket() as mute, socket.socket() as gone:
            deaf.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
            for each in (deaf, mute, gone):
                each.connect(("127.0.0.1", watch.port))
            deaf.sendall(b"GET /page.js HTTP/1.1\r\nHost: localhost\r\n\r\n" * 1500)
            gone.sendall(b"GET /view HTTP/1.1\r\nHost: localhost\r\n\r\n")
            gone.close()
            watch.stdin.write(b"".join(sent))
            until(lambda: view(watch)["rounds"] == 400)
            assert "Traceback" not in watch.stop()


def test_it_answers_only_to_its_own_name_and_changes_nothing(las):
    with Watch("-") as watch:
        assert view(watch)["status"] == "nothing heard yet"
        for name in ("localhost", f"127.0.0.1:{watch.port}", "[::1]:9000"):
            assert get(watch, "/", Host=name)[0] == 200
        for name in (
            "example.org",
            "localhost.example.org",
            "127.0.0.1.example.org",
            "10.0.0.7",
            "",
        ):
            assert [get(watch, path, Host=name)[0] for path in ("/", "/view")] == [403, 403]
        assert get(watch, "/../server.py")[0] == 404
        assert get(watch, method="POST")[0] == 501
        watch.stop()
    assert not any(Path().iterdir())


def test_on_a_network_it_answers_to_its_addresses_and_its_own_name(monkeypatch):
    monkeypatch.setattr(Server, "server_bind", lambda self: None)
    monkeypatch.setattr(Server, "server_activate", lambda self: None)
    monkeypatch.setattr(socket, "gethostname", lambda: "Rover")
    with Server("0.0.0.0", 8350) as server:
        assert server.url == "http://rover.local:8350/"
        assert all(map(server.is_called, ("192.168.1.7:8350", "rover", "Rover.local:8350")))
        assert not any(map(server.is_called, ("example.org:8350", "rover.example.org")))


@pytest.mark.parametrize(
    ("given", "address"),
    [
        (":9000", ("127.0.0.1", 9000)),
        ("9000", ("127.0.0.1", 9000)),
        ("0.0.0.0", ("0.0.0.0", 8350)),
        ("[::1]:0", ("::1", 0)),
    ],
)
def test_a_host_that_is_left_out_is_loopback(given, address):
    assert address_of(given) == address


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent.csv"], "absent.csv: No such file"),
        (["/dev/ttyNONE"], "/dev/ttyNONE: No such file or directory; .*serial port"),
        (["log", "--listen=127.0.0.1:70000"], "--listen takes HOST:PORT"),
        (["log", "-o", "bag"], "end its name with .csv"),
        (["log.csv", "-o", "log.csv"], "would overwrite"),
        (["log.csv", "--log", "new"], "keeps what a port or a pipe gives"),
        (["/dev/null", "--log", "log.csv"], "log.csv: already exists"),
        (["/dev/null", "--log", "new.csv", "-o", "new.csv"], "would overwrite"),
        (["/dev/null", "--log", "new", "-o", "log.csv"], "the file is empty"),
        (["-", "--log", "-"], "--log takes a file"),
        (["log.csv", "-"], "watched alone"),
        (["log.csv"], "is no table or kit's log"),
    ],
)
def test_a_refusal_names_its_cause_and_leaves_all_as_it_was(las, arguments, cause):
    Path("log.csv").write_text("precious\n")
    assert re.search(cause, las("watch", "--listen=:0", *arguments, status=1).err)
    assert {x.name: x.read_text() for x in Path().iterdir()} == {"log.csv": "precious\n"}


def test_a_port_that_is_taken_is_named(las):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        assert f"cannot listen on {address}" in las("watch", "-", "--listen", address, status=1).err
