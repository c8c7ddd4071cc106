"""Anchors from distances that were measured with a tape."""

from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from commissioning import columns, survey
from driving import table
from scipy.spatial.distance import pdist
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


@pytest.mark.parametrize(("pair", "error"), [("BD", 1.0), ("CE", 0.5), ("AC", -1.0)])
def test_one_wrong_distance_is_left_out_and_bends_nothing(las, pair, error):
    found = survey("found.csv", IDS, PLACES, tape(**{pair: error}), "--anchor-height=2.5")
    assert found.rmse < 0.04
    assert f"too {'long' if error > 0 else 'short'}: {' to '.join(pair)}" in found.said
    assert (columns("found.csv", IDS, "z") == 2.5).all()


def test_anchors_that_are_far_from_level_get_heights_about_the_stated_one(las):
    heights = np.array([0, 5, 0, 5, 2.5, 2.5])
    las("survey", tape(None, heights), "-o", "found.csv", "--anchor-height=2.5")
    found = columns("found.csv", IDS, "x", "y", "z")
    assert pdist(found) == pytest.approx(pdist(np.column_stack((PLACES, heights))), abs=0.05)
    assert found[:, 2].mean() == pytest.approx(2.5, abs=1e-3)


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
