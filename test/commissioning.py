"""Surveys and checks by the user's own commands, for the tests and for `make score`."""

import contextlib
import io
from pathlib import Path
from typing import NamedTuple

import numpy as np
from days import Day, roaming
from driving import table
from warehouse import ERRAND, IDS, OPTIONS, save

from las_sdt_ros.analysis.alignment import rigid_fit
from las_sdt_ros.analysis.scoring import compare, rms
from las_sdt_ros.cli.main import main
from las_sdt_ros.io.track_files import read_track

# The real recordings of two-way ranges in which the tag moves.
_UWB = "rig", "maze", "lawn", "drone", "drone_2", "linktrack", "walk", "field", "field_2"
TWO_WAY = [*(f"uwb_{name}" for name in _UWB), "wifi_office"]


class Said(NamedTuple):
    status: int
    out: str
    err: str


def las(*arguments):
    with (
        contextlib.redirect_stdout(io.StringIO()) as out,
        contextlib.redirect_stderr(io.StringIO()) as err,
    ):
        return Said(main([str(each) for each in arguments]), out.getvalue(), err.getvalue())


def columns(path, ids, *names):
    rows = {row["id"]: row for row in table(path)}
    return np.array([[float(rows[each][name]) for name in names] for each in ids])


class Surveyed(NamedTuple):
    errors: np.ndarray  # of each anchor's x and y
    sigmas: np.ndarray
    said: str

    @property
    def rmse(self):
        return rms(self.errors)

    @property
    def covered(self):
        """The share of anchors within 3 sigmas on both axes."""
        return np.mean((abs(self.errors) < 3 * self.sigmas).all(axis=1))


def survey(output, ids, truth, *arguments, aligned=False, mirror=False):
    """Against the true places, onto which an `aligned` result is first moved as one body."""
    said = las("survey", *arguments, "-o", output)
    assert not said.status, said.err
    found, sigmas = np.hsplit(columns(output, ids, "x", "y", "sigma_x", "sigma_y"), 2)
    if aligned:
        turn, shift = rigid_fit(found, truth[:, :2], mirror)
        found, sigmas = found @ turn.T + shift, np.sqrt(sigmas**2 @ (turn**2).T)
    return Surveyed(found - truth[:, :2], sigmas, said.out)


def solved_rmse(source, anchors, truth, *options):
    fixes = Path(anchors).with_name("fixes.csv")
    said = las("solve", source, "-o", fixes, f"-panchors_file:={anchors}", *options)
    assert not said.status, said.err
    return rms(compare(read_track(fixes), read_track(truth, True)).horizontal)


def survey_warehouse(site, folder, given):
    """`given` is "track", "odometry" or "exact", which is odometry and the true anchors."""
    site.write(folder)
    truth, options = site.anchors[:, :3], [folder / "measurements.csv", *OPTIONS]
    if given == "exact":
        options.append(f"-panchors_file:={site.write_anchors(folder / 'true.csv')}")
    else:
        options.append("--anchor-height=6.5")
    if given == "track":
        truth = site.anchors_in_map
        options.append(f"--track={folder}/slam.csv")
    else:
        options.append(f"--odometry={folder}/odometry.csv")
    return survey(folder / "found.csv", IDS, truth, *options, aligned=given == "odometry")


def errand_ratio(site, folder):
    """The localizer's RMSE with anchors from the tour's track, over that with the true ones."""
    site.write(folder)
    tour = folder / "measurements.csv", f"--track={folder}/truth.csv", "--anchor-height=6.5"
    survey(folder / "found.csv", IDS, site.anchors, *tour, *OPTIONS)
    errand = site.but(goals=ERRAND).write(folder / "errand")
    options = errand / "truth.csv", *OPTIONS, f"--odometry={errand}/odometry.csv"
    files = folder / "found.csv", site.write_anchors(folder / "true.csv")
    found, true = (solved_rmse(errand / "measurements.csv", x, *options) for x in files)
    return found / true


def write_day(day, seed, folder):
    """Returns the input and its options. The anchor file is anchors.csv, which they leave out."""
    anchors, events, (times, places) = day.draw(seed)
    heard = [(x.radio_time, x.anchor_id, x.toa) for each in events for x in each.receptions]
    save(folder / "anchors.csv", "id,x,y,z", [(each.id, *each.position) for each in anchors], 8)
    save(folder / "truth.csv", "time,x,y,z", np.column_stack((times, places)))
    options = (f"-p{name}:={x}" for name, x in ({"clock_model": "zero"} | day.settings).items())
    return save(folder / "measurements.csv", "time,anchor_id,toa_m", heard), *options


def own_delays(ranges, times, places, rng):
    return ranges + rng.normal(0.15, 0.08, ranges.shape[1])


CARRIED = Day(
    ((0, 0, 2.5), (12, 9, 2.5), (12, 0.4, 2.4), (0.3, 9, 2.6), (6.5, -0.5, 2.5), (5, 9.5, 2.5)),
    roaming((0.5, 0.5, 1), (11.5, 8.5, 1), 0.8),
    {"dimensions": 2, "antenna_height": 1.0},
    duration=180.0,
    fault=own_delays,
)


def carried(seed, folder):
    """From two-way ranges alone."""
    ids, truth = [f"A{i}" for i in range(6)], np.array(CARRIED.anchors)
    arguments = *write_day(CARRIED, seed, folder), "--anchor-height=2.5"
    return survey(folder / "found.csv", ids, truth, *arguments, aligned=True, mirror=True)


def without_places(recording, folder):
    """A real recording's rows with no anchors' places, and those places by id."""
    rows, axes = table(recording / "measurements.csv"), ("anchor_x", "anchor_y", "anchor_z")
    places = {row["anchor_id"]: [float(row[each]) for each in axes] for row in rows}
    save(folder / "listed.csv", "id,x,y,z", [(name, *x) for name, x in places.items()])
    names = [each for each in rows[0] if each not in axes]
    return ",".join(names), [[row[name] for name in names] for row in rows], places


def half_split(recording, folder):
    """The second half's RMSE with anchors from the first half's truth, over that as listed."""
    header, rows, _ = without_places(recording, folder)
    cut = next(i for i in range(len(rows) // 2, len(rows)) if rows[i][0] != rows[i - 1][0])
    first, second = rows[:cut], rows[cut:]
    params, truth = f"--params={recording}/params.yaml", recording / "truth.csv"
    source = save(folder / "first.csv", header, first)
    said = las("survey", source, "-o", folder / "found.csv", params, "--track", truth)
    assert not said.status, said.err
    source, options = save(folder / "second.csv", header, second), (params, "-pmode:=tracking")
    files = folder / "found.csv", folder / "listed.csv"
    found, listed = (solved_rmse(source, each, truth, *options) for each in files)
    return found / listed


def from_real_odometry(recording, folder):
    header, rows, places = without_places(recording, folder)
    source, truth = save(folder / "run.csv", header, rows), np.array(list(places.values()))
    options = f"--params={recording}/params.yaml", f"--odometry={recording}/odometry.csv"
    return survey(folder / "found.csv", places, truth, source, *options, aligned=True)
