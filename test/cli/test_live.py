"""A pipe or a port gives each fix as its round arrives, and Ctrl-C keeps them."""

import os
import select
import signal
import time
from pathlib import Path

import pytest
from driving import ROOT, Running, in_a_process, table
from kits import KITS, PLACES, lec, linktrack, place, rounds, write_site
from owners import FLAGS, IDS, ROUNDS, assert_tracked, text, write_anchors
from terminal import Dwm1001, Talker

PATIENCE = 60


def next_line(process):
    assert select.select([process.stdout], [], [], PATIENCE)[0]
    return process.stdout.readline().decode()


def until(process, count, meanwhile=lambda: None):
    """Until the output file has that many fixes."""
    end = time.monotonic() + PATIENCE
    while not Path("fixes.csv").exists() or Path("fixes.csv").read_text().count("\n") <= count:
        assert time.monotonic() < end
        assert process.poll() is None, process.stderr.read()
        meanwhile()
        select.select([], [], [], 0.01)


TABLES = {
    "time,1,2,3,4": lambda k, t, ranges: [[t, *ranges]],
    "time,id,range": lambda k, t, ranges: [(t, *x) for x in zip(IDS, ranges, strict=True)],
    "round,time,id,range": lambda k, t, ranges: [(k, t, *x) for x in zip(IDS, ranges, strict=True)],
}


@pytest.mark.parametrize("form", [*TABLES, *KITS])
def test_each_fix_comes_before_the_next_round(las, tmp_path, form):
    if form in TABLES:
        write_anchors()
        flags, start = FLAGS, f"{form}\n".encode()
        sent = [text("", TABLES[form](k, *each)).encode() for k, each in enumerate(ROUNDS[:20])]
    else:
        flags, start = ["--params", write_site(tmp_path, form), "--rate=10"], b""
        sent = [form(*each) for each in enumerate(rounds(20))]
    # One frame could be chance.
    first = 1 + (form is linktrack)
    with Running("solve", "-", *flags, "-o-") as process:
        process.stdin.write(start + b"".join(sent[:first]))
        lines = [next_line(process) for _ in range(first + 1)]
        for each in sent[first:]:
            process.stdin.write(each)
            lines.append(next_line(process))
    Path("log").write_bytes(start + b"".join(sent))
    assert "".join(lines) == las("solve", "log", *flags, "-o-").out


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_the_fixes_outlast_the_run(las, stop):
    write_anchors()
    with Running("solve", "-", *FLAGS, "-ofixes.csv") as process:
        log = text("time,1,2,3,4", ([t, *x] for t, x in ROUNDS))
        process.stdin.write(f"{log}12.0,5.1,5.1,5.1,5".encode())
        until(process, len(ROUNDS))
        process.send_signal(stop)
        assert process.wait(PATIENCE) == (-stop if stop == signal.SIGKILL else 0)
    assert_tracked(table("fixes.csv"))
    assert {each.name for each in Path().iterdir()} == {"anchors.csv", "fixes.csv"}


def test_a_long_backlog_is_solved_without_waiting_for_more(las):
    write_anchors()
    rows = ([t, *x, "." * 20_000] for t, x in ROUNDS)
    with Running("solve", "-", *FLAGS, "-ofixes.csv") as process:
        with os.fdopen(process.stdin.fileno(), "w", closefd=False) as pipe:
            pipe.write(text("time,1,2,3,4,note", rows))
        until(process, len(ROUNDS))
    assert_tracked(table("fixes.csv"))


def test_a_port_wakes_its_tag_and_dates_the_rounds_itself(las, tmp_path):
    tag = Dwm1001(tmp_path / "port", (lec(*x) for x in enumerate(rounds(10**6, 0.0))), True)
    began = time.time()
    with Running("solve", "port", "--params", write_site(tmp_path, lec), "-ofixes.csv") as process:
        until(process, 25, lambda: tag.tick(time.monotonic()))
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 0
    tag.pull_out()
    last = table("fixes.csv")[-1]
    assert (float(last["x"]), float(last["y"])) == pytest.approx(place(0)[:2], abs=0.1)
    assert began < float(last["time"]) < time.time()


def test_a_port_is_heard_through_the_noise_of_a_wrong_baud_rate(las, tmp_path):
    frames = (linktrack(*each) for each in enumerate(rounds(10**6, 0.0)))
    tag, params = Talker(tmp_path / "port", frames, 921_600, 0.0), write_site(tmp_path, linktrack)
    with Running("solve", "port", "--params", params, "-ofixes.csv") as process:
        until(process, 25, lambda: [tag.tick(time.monotonic()) for _ in range(5)])
    tag.pull_out()
    assert table("fixes.csv")[20]["valid"] == "1"


def test_a_microphone_gives_fixes_as_it_records(las):
    las("simulate", "-omic.wav", "--duration=6")
    sound = Path("mic.wav").read_bytes()
    with Running("solve", "-", f"--params={ROOT}/config/room.yaml", "-ofixes.csv") as process:
        process.stdin.write(sound[:-48_000])
        until(process, 5)
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 0
    assert "1" in [row["valid"] for row in table("fixes.csv")]


def test_a_file_through_a_pipe_is_whole_or_nothing(las):
    write_anchors(PLACES)
    Path("fixes.csv").write_text("older")
    log = "time,anchor_id,toa_m\n" + "".join(f"{k / 9},{x},5\n" for k in range(900) for x in PLACES)
    assert in_a_process("solve", "-", *FLAGS, "-ofixes.csv", input=f"{log}?,1,1\n").returncode == 1
    assert Path("fixes.csv").read_text() == "older"
