import numpy as np
import pytest

from las_sdt_ros.analysis.comparison import Run
from las_sdt_ros.analysis.report import figures, maps
from las_sdt_ros.io.track import Trajectory


@pytest.fixture
def track():
    """Along x at 1 m/s: unsure at 10 m, with no fixes from 20 m, and no rounds from 40 m."""
    made = Trajectory()
    for time in np.r_[0:40:0.005, 50:60:0.005].round(3):
        made.rounds += 1
        if 20 <= time < 25:
            made.refuse(time, "too few measurements")
        else:
            made.add(time=time, x=time, y=0, sigma_x=3 if time == 10 else 0.1, sigma_y=0)
    return made


def drawn(run):
    (chart,) = maps.of([run])[1]
    return {each["name"]: each for each in figures.figure(chart)["data"]}


def test_the_map_shows_where_the_sigma_was_large_and_where_fixes_were_missing(track):
    found = drawn(Run("run", track))
    assert (found["fixes"]["x"][-1], found["fixes"]["marker"]["color"][-1]) == (10, 3)
    for name, ends in (("no fix", (20, 25)), ("no rounds", (40, 50))):
        assert (min(found[name]["x"]), max(found[name]["x"])) == pytest.approx(ends, abs=0.5)
        assert set(found[name]["y"]) == {0}


def test_a_missing_fix_is_where_the_truth_was(track):
    truth = Trajectory()
    for time in range(31):
        truth.add(time=time, x=time, y=7)
    found = drawn(Run("run", track, truth))
    assert (set(found["no fix"]["y"]), set(found["no rounds"]["y"])) == ({7}, {0})
