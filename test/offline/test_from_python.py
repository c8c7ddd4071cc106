"""What the commands do, from a notebook."""

import json
import math
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from kits import PLACES, place
from owners import EPOCH, IDS, PACKETS, PARAMS, ROUNDS, assert_tracked, write_anchors

from las_sdt_ros.offline import check_log, score, solve_log, survey_log
from las_sdt_ros.pipeline.settings import InputError

LONG = pd.DataFrame(PACKETS, columns=["time", "anchor_id", "range"])
WIDE = pd.DataFrame([x for _, x in ROUNDS], [t for t, _ in ROUNDS], [1, 2, 3, 4])
TRUTH = pd.DataFrame([(t, *place(t)) for t, _ in ROUNDS], columns=["time", "x", "y", "z"])


@pytest.fixture(autouse=True)
def site(las):
    write_anchors()


@pytest.mark.parametrize("smooth", [False, True])
def test_the_result_is_the_commands_table(las, smooth):
    las("simulate", "-orun.csv", "--duration=3")
    odometry = pd.DataFrame({"time": 1000 + np.arange(150) / 50, "vx": 1.0, "yaw_rate": 0.1})
    odometry.to_csv("odometry.csv")
    flags = "--params=config/hall.yaml", "--odometry=odometry.csv", *["--smooth"] * smooth
    printed = las("solve", "run.csv", "-ofixes.csv", *flags)
    run = pd.read_csv("run.csv", dtype=str)
    result = solve_log(run, params="config/hall.yaml", odometry=odometry, smooth=smooth)
    expected = pd.read_csv("fixes.csv")
    found, numbers = pd.DataFrame(result), expected.columns[4:-6].insert(0, "time")
    assert list(found) == list(expected)
    np.testing.assert_allclose(found[numbers].to_numpy(), expected[numbers], rtol=1e-12)
    for name in ("valid", "reason", "toa_residuals"):
        assert list(found[name]) == [x if x == x else "" for x in expected[name]]
    assert all(each in printed.out + printed.err for each in result.notes + result.warnings)


@pytest.mark.parametrize(
    ("source", "start"),
    [
        (LONG, 0),
        ([own for _, own in LONG.groupby("anchor_id")], 0),
        (LONG.to_dict("records"), 0),
        (WIDE.rename_axis("time"), 0),
        (WIDE.set_axis(pd.to_timedelta(WIDE.index, "s"), axis=0), 0),
        (WIDE.set_axis(pd.to_datetime(WIDE.index + EPOCH, unit="s", utc=True), axis=0), EPOCH),
    ],
    ids=["long", "several", "rows", "an index", "spans", "dates"],
)
def test_tables_as_programs_hold_them(source, start):
    assert_tracked(solve_log(source, params=PARAMS), start)


def test_parameters_may_be_nested_and_hold_arrays():
    anchors = dict(zip(IDS, np.array([*PLACES.values()]), strict=True))
    params = {"anchors": anchors, "dimensions": 2, "antenna_height": np.float64(0.5)}
    assert_tracked(solve_log(WIDE, params=params | {"tracking": {"max_sigma": 9}}, rate=10))


def test_mistakes_are_exceptions_that_name_them():
    with pytest.raises(InputError, match=r"^table: no anchors"):
        solve_log(LONG)
    with pytest.raises(InputError, match="dimensions"):
        solve_log(LONG, params={"dimension": 2})
    with pytest.raises(TypeError, match="'rates'"):
        solve_log(LONG, params=PARAMS, rates=10)
    with pytest.raises(TypeError, match="not ndarray"):
        solve_log(WIDE.to_numpy(), params=PARAMS)


def test_the_score_is_the_reports(las):
    fixes = solve_log(LONG, params=PARAMS)
    pd.DataFrame(fixes).to_csv("fixes.csv")
    TRUTH.to_csv("truth.csv")
    las("report", "fixes.csv", "--truth=truth.csv", "-oreport")
    figures = score(fixes, TRUTH)
    assert figures == score(pd.DataFrame(fixes), "truth.csv")
    assert figures["horizontal_rmse"] < 0.06
    (summary,) = json.loads(Path("report/summary.json").read_text())["runs"]
    assert figures == pytest.approx({name: summary[name] for name in figures})


def test_a_survey_gives_places_and_writes_only_if_asked():
    pairs = combinations(zip(IDS, PLACES.values(), strict=True), 2)
    rows = [(a, b, math.dist(p[:2], q[:2])) for (a, p), (b, q) in pairs]
    tape = pd.DataFrame(rows, columns=["anchor_a", "anchor_b", "distance_m"])
    found = survey_log(tape, pins={1: (0, 0), 3: (12, 0), 4: (0, 9)}, params={"dimensions": 2})
    assert found.places[found.ids.index("2"), :2] == pytest.approx((12, 9), abs=0.02)
    assert [each.name for each in Path().iterdir()] == ["anchors.csv"]


def test_a_check_gives_findings_and_mended_anchors():
    assert not check_log(LONG, params=PARAMS).findings
    write_anchors("2134")
    found = check_log(LONG, params=PARAMS)
    assert [each.partition(":")[0] for each in found.findings] == ["ids"]
    assert len(found.anchors) == 4
