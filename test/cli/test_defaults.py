"""What an input implies, and the advice that follows a run with few fixes."""

from pathlib import Path

import pytest
from driving import table
from kits import PLACES, rounds

ANCHORS = "-panchors_file:=anchors.csv"


@pytest.fixture
def solve(las):
    """Ranges of which each round has only two, so that only a track can give fixes."""

    def run(column, *options, command="solve", heard=2, scale=1.0):
        places = (f"{name},{x * scale},{y * scale},{z}\n" for name, (x, y, z) in PLACES.items())
        Path("anchors.csv").write_text("id,x,y,z\n" + "".join(places))
        rows = (
            f"{k},{k / 10},{name},{metres}\n"
            for k, each in enumerate(rounds(60))
            for name, metres in (2 * [*each.items()])[2 * k % len(each) :][:heard]
        )
        Path("run.csv").write_text(f"round,time,anchor_id,{column}\n" + "".join(rows))
        return las(command, "run.csv", "-o", "out.csv", ANCHORS, *options)

    return run


def valid():
    return sum(row["valid"] == "1" for row in table("out.csv"))


@pytest.mark.parametrize("column", ["range", "Distance (m)", "dist_m"])
def test_a_range_implies_tracking_with_no_clock_unless_the_user_says_otherwise(solve, column):
    solve(column)
    assert valid() >= 50
    assert {abs(float(row["clock_drift"])) < 1e-3 for row in table("out.csv")[10:]} == {True}
    assert "-p mode:=tracking" in solve(column, "-pmode:=snapshot").err
    assert valid() == 0
    solve(column, "-pclock_model:=running", "-pdimensions:=2")
    assert max(abs(float(row["clock_drift"] or 0)) for row in table("out.csv")) > 1e-3


@pytest.mark.parametrize("column", ["toa_m", "pseudorange"])
def test_a_time_of_arrival_implies_nothing(solve, column):
    advice = solve(column).err.splitlines()[-1]
    assert valid() == 0
    assert all(each in advice for each in ("mode:=tracking", "clock_model:=zero", "dimensions:=2"))


def test_advice_leaves_out_what_is_set(solve):
    advice = solve("range", "-pdimensions:=2", "-pmode:=snapshot", heard=1).err.splitlines()[-1]
    assert advice.endswith("Try -p mode:=tracking, which joins short rounds; more anchors in reach")


def test_a_conversion_says_what_its_input_implied(solve):
    assert "-p clock_model:=zero -p mode:=tracking" in solve("range", command="convert").out


def test_anchors_in_degrees_do_not_fit(solve):
    advice = solve("range", "-pdimensions:=2", heard=4, scale=1e-5).err.splitlines()[-1]
    assert valid() == 0
    assert "the ranges do not fit the anchors" in advice
    assert "not degrees" in advice
