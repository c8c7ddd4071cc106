"""Mistakes in a set-up are named and mended, and a sound one is left alone."""

from pathlib import Path

import numpy as np
import pytest
from commissioning import columns, write_day
from driving import table
from setups import SETUPS, check_day, check_recording, check_warehouse, kinds, ordinary, sound
from warehouse import IDS, Warehouse, save

SEED = 20
SITE = Warehouse(seed=8)


@pytest.mark.parametrize("name", SETUPS)
def test_a_mistake_is_named(tmp_path, name):
    day, kind = SETUPS[name]
    said = check_day(day, SEED, tmp_path)
    assert (said.status, kinds(said)) == (1, {kind})


@pytest.mark.parametrize("name", ["feet", "three long", "a flat file", "a swap, in 3D"])
def test_the_same_run_without_it_gets_no_finding(tmp_path, name):
    said = check_day(sound(SETUPS[name][0]), SEED, tmp_path)
    assert (said.status, said.out) == (0, "")


@pytest.mark.parametrize("name", ["feet", "a knocked anchor"])
def test_nor_do_a_sites_ordinary_faults(tmp_path, name):
    assert check_day(ordinary(SETUPS[name][0]), SEED, tmp_path).out == ""


@pytest.mark.parametrize("name", ["two of four swapped", "an unplaced anchor", "three long"])
def test_the_mended_file_gets_no_finding(las, name):
    check_day(SETUPS[name][0], SEED, Path(), "-o", "mended.csv")
    las("check", *write_day(SETUPS[name][0], SEED, Path()), "-panchors_file:=mended.csv")


def test_a_wrong_height_is_named_with_what_looks_the_same(tmp_path):
    assert "or else antenna_height" in check_day(SETUPS["a flat file"][0], SEED, tmp_path).out


def test_a_knocked_anchor_in_the_warehouse_is_mended_and_nothing_else(tmp_path):
    listed, mended = SITE.anchors.round(4), tmp_path / "mended.csv"
    listed[6, :2] += 0.3, -0.4
    (line,) = check_warehouse(SITE, tmp_path, listed, "-o", mended).out.splitlines()
    assert line.startswith(f"place: {IDS[6]} is 0.")
    found = columns(mended, IDS, "x", "y", "z", "toa_bias")
    assert np.linalg.norm(found[6] - SITE.anchors[6]) <= 0.15
    assert np.delete(found - listed, 6, axis=0) == pytest.approx(0, abs=1e-9)


def test_a_sound_warehouse_gets_no_finding(tmp_path):
    assert check_warehouse(SITE, tmp_path, SITE.anchors)[:2] == (0, "")


def test_a_mirrored_map_is_named_with_what_looks_the_same(tmp_path):
    said = check_warehouse(SITE, tmp_path, SITE.anchors * (1, -1, 1, 1))
    assert kinds(said) == {"mirror"}
    assert "yaw rate has the wrong sign" in said.out


def test_ids_that_count_from_one_are_matched_and_other_columns_kept(las):
    day = sound(SETUPS["a copied range"][0])
    arguments = write_day(day, SEED, Path())
    rows = [(f"A{i + 1}", *place, f"=pillar {i}") for i, place in enumerate(day.anchors)]
    save("mine.csv", "id,x,y,z,where", rows)
    said = las("check", *arguments, "-panchors_file:=mine.csv", "-o", "mended.csv", status=1)
    assert kinds(said) == {"ids"}
    ids = [f"A{i}" for i in range(5)]
    assert columns("mended.csv", ids, "x", "y", "z").tolist() == [*map(list, day.anchors)]
    assert {x["id"]: x["where"] for x in table("mended.csv")} == {
        name: f"'=pillar {i}" for i, name in enumerate(ids)
    }


def test_an_id_that_is_listed_twice_is_a_finding(las):
    arguments = write_day(SETUPS["feet"][0], SEED, Path())
    Path("anchors.csv").write_text(Path("anchors.csv").read_text().replace("A3", "A1"))
    said = las("check", *arguments, "-panchors_file:=anchors.csv", status=1)
    assert said.out.startswith("ids: ")
    assert "A1" in said.out


def test_the_anchor_file_is_never_replaced(las):
    arguments = write_day(SETUPS["two of four swapped"][0], SEED, Path())
    before = Path("anchors.csv").read_bytes()
    las("check", *arguments, "-panchors_file:=anchors.csv", "-o", "anchors.csv", status=1)
    assert Path("anchors.csv").read_bytes() == before


def test_the_localizer_points_to_the_check(las):
    arguments = write_day(SETUPS["two of four swapped"][0], SEED, Path())
    options = "-panchors_file:=anchors.csv", "-pmode:=tracking", "-ofixes.csv"
    assert "las-sdt check" in las("solve", *arguments, *options).err


def test_at_most_one_real_recording_is_blamed(recordings):
    runs = [each.parent for each in recordings.glob("*/measurements.csv")]
    blamed = [x.name for x in runs if kinds(check_recording(x)) & {"ids", "place", "mirror"}]
    assert len(blamed) <= 1
