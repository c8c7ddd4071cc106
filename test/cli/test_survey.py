from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from driving import table
from scenes import rms
from scipy.linalg import orthogonal_procrustes
from simulated import SimulatedRun
from sites import Trial
from sniffing import ROOM, sniff

from las_sdt_ros.io.config import read_anchors
from las_sdt_ros.io.tables.measurements import measurement_writer


def surveyed():
    return np.array([each.position for each in read_anchors(Path("found.csv"))])


def after_rigid_fit(found, truth):
    found, truth = (each - np.mean(each, axis=0) for each in (found, truth))
    return rms(found @ orthogonal_procrustes(found, truth)[0] - truth)


def write_log(places=ROOM):
    Path("log").write_bytes(b"".join(x.frame for x in sniff(3, places=places, announce=False)))


def test_from_nothing_to_a_pose(las):
    write_log()
    printed = las("survey", "log", "-o", "found.csv")
    assert after_rigid_fit(surveyed(), ROOM) < 0.05
    assert all(words in printed.out for words in ("origin", "x axis", "mirror"))
    assert all(0 < float(row["sigma"]) < 0.3 for row in table("found.csv"))
    assert Path("found.png").read_bytes().startswith(b"\x89PNG")
    las("solve", "log", "-o", "fixes.csv", "-p", "anchors_file:=found.csv")
    assert sum(row["valid"] == "1" for row in table("fixes.csv")) > 100


def test_pins_choose_the_frame(las):
    write_log()
    pins = [f"--pin={i}={','.join(map(str, ROOM[i]))}" for i in range(4)]
    las("survey", "log", "-o", "found.csv", *pins)
    np.testing.assert_allclose(surveyed(), ROOM, atol=0.06)


def test_level_anchors_keep_their_height_and_say_so(las):
    write_log([(x, y, 2) for x, y in ((0, 0), (6, 0), (6, 5), (0, 5), (3, 7))])
    assert "do not determine the height" in las("survey", "log", "-o", "found.csv").out
    assert not surveyed()[:, 2].any()


def test_distances_that_fit_no_layout_name_the_pairs(las):
    write_log(ROOM[:4])
    las("convert", "log", "-o", "log.csv")
    header, *rows = (line.split(",") for line in Path("log.csv").read_text().splitlines())
    for row in rows:
        row[4] = str(int(row[4]) + 2000 * ({row[1], row[3]} == {"0", "2"}))
    Path("log.csv").write_text("".join(",".join(row) + "\n" for row in (header, *rows)))
    error = las("survey", "log.csv", "-o", "found.csv", status=1).err
    assert "fit no layout: 0 to 2" in error
    assert not Path("found.csv").exists()


def test_a_drive_through_the_whole_hall_corrects_rough_places(las):
    scene = replace(Trial().scene, reach=(13.0, 8.5))
    trial, errors = Trial(scene, {"survey_sigma": 0.3, "delay_sigma": 0.15}, duration=120.0), []
    flat = "-pdimensions:=2", "-pantenna_height:=0.8", "-panchors_file:=config/hall_anchors.csv"
    for seed in range(3):
        run = SimulatedRun(trial, seed)
        with measurement_writer(Path("run.csv")) as write:
            for event in islice(run.events(), 1, None):
                write(event)
        assert "stays as given" in las("survey", "run.csv", "-o", "found.csv", *flat).out
        site = run.simulation.site
        errors.append(after_rigid_fit(surveyed()[:, :2], site.anchors[:, :2]))
        assert np.std([float(row["toa_bias"]) for row in table("found.csv")] - site.delays) < 0.07
    assert rms(errors) < 0.06


@pytest.mark.parametrize("delay", [0.15, -0.1])
def test_the_delay_that_all_antennas_share_is_found(las, delay):
    faults = "-pfree_clocks:=true", f"-pantenna_delay:={delay}", "-preflections:=0"
    las("simulate", "-o", "log.csv", "--duration", 3, *faults)
    assert "the antennas add" in las("survey", "log.csv", "-o", "found.csv").out
    assert after_rigid_fit(surveyed(), Trial().scene.anchors) < 0.1
