"""Anchors from distances that were measured with a tape."""

from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from commissioning import columns, survey
from driving import table
from warehouse import save

IDS = list("ABCDEF")
PLACES = np.array([(0, 0), (9, 0), (10, 7), (-1, 6), (4, 9), (5, -2)], float)


def tape(pairs=None, heights=(0,) * 6, **errors):
    """`errors` are by pair, as in ``AB=1.0``."""
    rng, places = np.random.default_rng(0), np.column_stack((PLACES, heights))
    rows = [
        (a, b, rng.normal(np.linalg.norm(p - q) + errors.get(a + b, 0), 0.015))
        for (a, p), (b, q) in combinations(zip(IDS, places, strict=True), 2)
        if pairs is None or a + b in pairs
    ]
    return save("tape.csv", "anchor_a,anchor_b,distance_m", rows)


def test_a_table_gives_the_layout_at_the_stated_height(las):
    found = survey("found.csv", IDS, PLACES, tape(), "--anchor-height=2.5")
    assert found.rmse < 0.04
    assert found.covered == 1
    assert (columns("found.csv", IDS, "z", "toa_bias") == (2.5, 0)).all()


def test_rough_places_give_the_frame_and_the_heights(las):
    heights = 0.3, 3, 0.5, 2.5, 2, 1
    save("rough.csv", "id,x,y,z", zip(IDS, *(PLACES * (1, -1) + 20).T, heights, strict=True))
    options = "-panchors_file:=rough.csv", "-pdimensions:=2"
    assert (
        survey("found.csv", IDS, PLACES * (1, -1) + 20, tape(None, heights), *options).rmse < 0.04
    )


def test_one_distance_that_is_too_long_is_left_out(las):
    found = survey("found.csv", IDS, PLACES, tape(BD=1.0), "-pdimensions:=2")
    assert found.rmse < 0.04
    assert "too long: B to D" in found.said


@pytest.mark.parametrize("to_f", [["AF"], ["AF", "BF"]], ids=["one", "two, which have a mirror"])
def test_an_anchor_with_too_few_distances_is_named_and_left_out(las, to_f):
    pairs = [a + b for a, b in combinations("ABCDE", 2)] + to_f
    assert "place of F, which is left out" in las("survey", tape(pairs), "-o", "found.csv").out
    assert [row["id"] for row in table("found.csv")] == IDS[:5]


def test_a_ring_of_distances_writes_nothing(las):
    error = las("survey", tape(["AB", "BC", "CD", "AD"]), "-o", "found.csv", status=1).err
    assert "do not determine the place of A, B, C, D" in error
    assert not Path("found.csv").exists()


@pytest.mark.parametrize("row", ["A,B,-3", "A,A,3", "A,,3", "A,B,far"])
def test_a_bad_row_is_named(las, row):
    Path("tape.csv").write_text(f"anchor_a,anchor_b,distance_m\nB,C,4\n{row}\nA,C,5\n")
    assert "tape.csv, row 3" in las("survey", "tape.csv", "-o", "found.csv", status=1).err
