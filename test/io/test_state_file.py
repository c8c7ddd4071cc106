import json
import os
import subprocess
import sys
from dataclasses import replace

import pytest

from las_sdt_ros.io.keeper import Keeper
from las_sdt_ros.io.state_file import StateFile
from las_sdt_ros.pipeline.memory import Memory

MEMORY = Memory(
    (1.0, 2.0, 0.5),
    0.1,
    True,
    (0.0, 0.0, 0.6, 0.8),
    {"Ä 0": 0.12},
    {"Ä 0": (0.0, 1.0, 2.0, 0.0)},
    {"dimensions": 2},
    (3.0, 4.0, 0.5),
)
# As 1.3.0 writes it. Every later release must read this.
FIRST_VERSION = """{"version": 1, "antenna": [1.0, 2.0, 0.5], "sigma": 0.1, "knows_side": true,
"orientation": [0.0, 0.0, 0.6, 0.8], "delays": {"\\u00c4 0": 0.12},
"anchors": {"\\u00c4 0": [0.0, 1.0, 2.0, 0.0]}, "setup": {"dimensions": 2},
"in_odom": [3.0, 4.0, 0.5]}"""


def test_it_reads_what_it_wrote_in_a_new_folder_and_through_a_link(tmp_path, caplog):
    (link := tmp_path / "link").symlink_to(path := tmp_path / "new/state.json")
    file = StateFile(str(link))
    assert file.read() is None
    assert "does not exist yet" in caplog.text
    assert not file.write(MEMORY)
    assert (file.read(), link.is_symlink()) == (MEMORY, True)
    assert json.loads(path.read_text()) == json.loads(FIRST_VERSION)
    assert [*path.parent.iterdir()] == [path]


@pytest.mark.parametrize(
    "content",
    [
        "",
        "id,x,y\nA0,0,0\n",
        "[]",
        "[" * 100_000,
        "\0" * 300,
        FIRST_VERSION[:90],
        FIRST_VERSION.replace('"version": 1', '"version": 2'),
        FIRST_VERSION.replace("0.12", "NaN"),
        FIRST_VERSION.replace("0.6, 0.8", "0, 0"),
        FIRST_VERSION.replace("2.0, 0.5", "2.0"),
        FIRST_VERSION.replace("0.1,", "1" * 400 + ","),
    ],
    ids=range(11),
)
def test_any_other_content_costs_a_warning_and_is_kept(tmp_path, caplog, content):
    (path := tmp_path / "state.json").write_text(content)
    (tmp_path / "state.json.old").write_text("older")
    file = StateFile(str(path))
    assert file.read() is None
    assert "is not used" in caplog.text
    assert not file.write(MEMORY) + file.write(MEMORY)
    assert file.read() == MEMORY
    kept = [each.read_text() for each in sorted(tmp_path.glob("*.old*"))]
    assert kept == ["older", content]


@pytest.mark.parametrize("name", ["pipe", ".", "file/state.json", "file"])
def test_a_path_that_cannot_be_a_file_or_is_an_input_is_left_alone(tmp_path, name):
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "file").touch()
    file = StateFile(str(tmp_path / name), [None, tmp_path / "file"])
    assert file.read() is None
    assert "cannot be written" in file.write(MEMORY)
    assert (tmp_path / "pipe").is_fifo()
    assert not (tmp_path / "file").read_bytes()


def test_a_writer_that_is_killed_leaves_a_whole_file(tmp_path):
    (path := tmp_path / "state.json").write_text(FIRST_VERSION)
    code = """
import sys
from las_sdt_ros.io.state_file import StateFile
file = StateFile(sys.argv[1])
memory = file.read()
memory.delays.update({str(i): 0.1 for i in range(1000)})
while not file.write(memory):
    print(flush=True)
"""
    for writes in (1, 5, 20):
        with subprocess.Popen([sys.executable, "-c", code, path], stdout=subprocess.PIPE) as writer:
            for _ in range(writes):
                assert writer.stdout.readline()
                assert len(StateFile(str(path)).read().delays) == 1001
            writer.kill()
        assert len(StateFile(str(path)).read().delays) == 1001
    assert len([*tmp_path.iterdir()]) <= 2


class Counted(StateFile):
    def __init__(self, path):
        super().__init__(str(path))
        self.written = []

    def write(self, memory):
        self.written.append(memory.antenna[0])
        return super().write(memory)


def kept(path, places):
    """The x of each write, for a robot that is at one of `places` each second."""
    keeper = Keeper(file := Counted(path))
    for second, x in enumerate(places):
        keeper.offer(replace(MEMORY, antenna=(x, 2.0, 0.5)), 5000.0 + second)
        keeper.wait()
    return file.written, keeper


def test_it_is_written_at_first_on_parking_and_at_the_end(tmp_path):
    written, keeper = kept(
        tmp_path / "state.json", [0, 1, 2, 3, 3, 3.01, 3, 4, 5, 5, *[5.02] * 3600, 6]
    )
    assert written == [0, 3, 5, 6]
    keeper.close(replace(MEMORY, antenna=(7.0, 2.0, 0.5)))
    assert StateFile(str(tmp_path / "state.json")).read().antenna[0] == 7


@pytest.mark.parametrize("stay", [1, 2, 10])
def test_it_is_written_twice_a_minute_at_most(tmp_path, stay):
    written, _ = kept(tmp_path / "state.json", [second // stay for second in range(1800)])
    assert 55 <= len(written) <= 64


def test_a_failure_is_said_once_and_tried_again(tmp_path, caplog):
    (tmp_path / "folder").touch()
    _, keeper = kept(tmp_path / "folder/state.json", [0] * 100)
    assert caplog.text.count("cannot be written") == 1
    assert keeper.fault
    (tmp_path / "folder").unlink()
    keeper.offer(MEMORY, 6000.0)
    keeper.wait()
    assert not keeper.fault
