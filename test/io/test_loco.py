from pathlib import Path

import numpy as np
import pytest
from driving import table
from sniffing import SNIFFER, sniff

from las_sdt_ros.io.loco.frames import Deframer


def solved(las, source):
    printed = las("solve", source, "-o", "fixes.csv", "--params", "config/loco.yaml")
    rows = [row for row in table("fixes.csv") if row["valid"] == "1"]
    places = np.array([[float(row[axis]) for axis in "xyz"] for row in rows])
    assert len(rows) > 80
    assert np.median(places, axis=0) == pytest.approx(SNIFFER, abs=0.08)
    return rows, printed.err


def test_frames_are_found_again_after_noise_and_across_reads():
    rng, sent = np.random.default_rng(0), list(sniff(0.5))
    stream = b"".join(b"\xbc" + rng.bytes(rng.integers(9)) + each.frame for each in sent)
    deframer = Deframer()
    found = [each for at in range(0, len(stream), 7) for each in deframer.feed(stream[at : at + 7])]
    assert found == [each[1:] for each in sent]


@pytest.mark.parametrize("protocol", [2, 3])
@pytest.mark.parametrize("form", ["yaml", "csv", "plain", "frame"])
def test_every_form_of_log_gives_the_sniffers_place(las, protocol, form):
    entries = [getattr(each, form) for each in sniff(2, protocol)]
    Path("log").write_bytes(b"".join(entries) if form == "frame" else "".join(entries).encode())
    rows, warnings = solved(las, "log")
    assert not warnings
    assert (float(rows[0]["time"]) > 1e9) == (form == "yaml")


def test_broken_entries_are_skipped_and_yaml_is_only_data(las):
    entries = [each.yaml for each in sniff(2)]
    entries[50] = entries[50][:30] + "\n"
    entries[90] = "---\n!!python/object/apply:os.mkdir [made]\n"
    Path("log.yaml").write_text("".join(entries))
    assert solved(las, "log.yaml")[1].count("skipped a broken entry") == 2
    assert not Path("made").exists()


def test_a_log_its_table_and_its_bag_give_the_same_fixes(las, rosbags):
    Path("log.yaml").write_text("".join(each.yaml for each in sniff(2)))
    las("convert", "log.yaml", "-o", "table.csv")
    las("convert", "log.yaml", "-o", "bag")
    assert solved(las, "log.yaml") == solved(las, "table.csv") == solved(las, "bag")


def test_anchors_that_announce_no_position_point_to_the_survey(las):
    Path("log.yaml").write_text("".join(each.yaml for each in sniff(1, announce=False)))
    assert "las-sdt survey" in las("solve", "log.yaml", "-o", "fixes.csv", status=1).err
