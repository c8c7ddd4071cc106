"""No output takes the place of a file that the user did not mean it to."""

from pathlib import Path

import pytest
from driving import in_a_process
from sniffing import sniff

from las_sdt_ros.analysis.report import page


def contents(folder="."):
    return {each: each.read_bytes() for each in Path(folder).rglob("*") if each.is_file()}


@pytest.mark.parametrize("command", ["solve", "convert"])
def test_the_file_on_standard_input(las, command):
    las("simulate", "-o", "run.csv", "--duration", 1)
    before = contents()
    with Path("run.csv").open() as recording:
        done = in_a_process(command, "-", "-o", "run.csv", stdin=recording)
    assert (done.returncode, contents()) == (1, before)
    assert "would overwrite" in done.stderr


@pytest.mark.parametrize("named", ["bag.mcap", "metadata.yaml"])
def test_the_other_files_of_a_bag(las, rosbags, named):
    las("simulate", "-o", "bag", "--duration", 1)
    las("solve", f"bag/{named}", "-o", "bag/fixes.csv")
    las("solve", "bag", "-o", "solved")
    other = "bag.mcap" if named == "metadata.yaml" else "metadata.yaml"
    before = contents()
    assert "would overwrite" in las("survey", f"bag/{named}", "-o", f"bag/{other}", status=1).err
    report = "report", "solved", "--truth", f"bag/{named}", "--tum", f"bag/{other}"
    assert "would overwrite" in las(*report, status=1).err
    assert contents() == before


@pytest.mark.parametrize("output", ["real.csv", "real.wav"])
def test_a_truth_that_was_not_simulated(las, output):
    for seed in (0, 1):
        las("simulate", "-o", output, "--duration", 1, "--seed", seed)
    Path("real_truth.csv").write_text("time,x,y,z,vx,vy,vz\n0.0,1.5,2.5,0.0,0.0,0.0,0.0\n")
    before = contents()
    assert "--truth" in las("simulate", "-o", output, "--duration", 1, status=1).err
    assert contents() == before
    las("simulate", "-o", output, "--duration", 1, "--truth", "real_truth.csv")


def test_a_picture_that_a_survey_did_not_draw(las):
    Path("log").write_bytes(b"".join(each.frame for each in sniff(3, announce=False)))
    for _ in range(2):
        las("survey", "log", "-o", "site.csv")
    Path("site.png").write_bytes(b"\x89PNG a floor plan")
    before = contents()
    assert "site.png: exists" in las("survey", "log", "-o", "site.csv", status=1).err
    assert contents() == before


def test_a_report_is_replaced_whole_or_not_at_all(las, monkeypatch):
    for seed in (0, 1):
        las("simulate", "-o", f"{seed}.csv", "--duration", 1, "--seed", seed)
        las("solve", f"{seed}.csv", "-o", f"fixes{seed}.csv")
    las("report", "fixes0.csv", "--truth", "0_truth.csv", "-o", "report", "--tum", "track.tum")
    Path("report/notes.txt").write_text("mine")
    before, again = contents(), ("report", "fixes1.csv", "-o", "report", "--tum", "track.tum")

    def fail(*_):
        raise MemoryError

    with monkeypatch.context() as patch:
        patch.setattr(page, "write", fail)
        las(*again, status=1)
    assert contents() == before
    las(*again)
    assert before.keys() - contents().keys() == {
        Path("report/errors.png"),
        Path("report/distribution.png"),
    }
    assert "fixes1.csv" in Path("report/index.html").read_text()
