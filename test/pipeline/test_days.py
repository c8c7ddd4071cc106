"""An owner's ordinary days, and mistakes in the set-up, over several seeds."""

import kits
import numpy as np
import pytest
from days import CORRUPT_START, DAYS, MISTAKES, together
from driving import ANCHORS, MODES, Drive

from las_sdt_ros.pipeline.anchors import Anchor, Anchors
from las_sdt_ros.pipeline.events import TWO_WAY, Broadcast, Reception
from las_sdt_ros.pipeline.localizer import Localizer
from las_sdt_ros.pipeline.settings import Settings

SEEDS = range(4)
MISFIT = "the ranges do not fit the anchors"


@pytest.mark.parametrize(
    ("day", "valid", "rmse", "sigma", "words"),
    [
        ("at rest", 0.99, 0.05, 0.1, None),
        ("under a ceiling", 0.99, 0.07, 0.1, None),
        ("slowly under a ceiling", 0.99, 0.07, 0.1, None),
        ("fast under a ceiling", 0.99, 0.07, 0.1, None),
        ("on the floor", 0.9, 0.08, 0.11, "anchors are level"),
        ("a slow kit", 0.9, 0.12, 0.22, "anchors are level"),
        ("a tunnel", 0.85, 2.7, 3.2, "along one wall"),
        ("outside the anchors", 0.85, 0.45, 0.9, None),
        ("differences far below", 0.9, 0.1, 0.22, "anchors are level"),
        ("a running clock far below", 0.9, 0.4, 0.6, "anchors are level"),
        ("a missed sync", 0.6, 0.1, 0.14, "A0: residuals stay high"),
        ("a depth for a height", 0.9, 0.7, 0.8, "las/height contradicts the ranges"),
    ],
)
def test_an_ordinary_day(day, valid, rmse, sigma, words):
    scored = DAYS[day].scored(SEEDS)
    assert scored.valid >= valid
    assert scored.rmse <= rmse
    assert scored.errors.sigma <= sigma
    assert np.mean(scored.errors.nees < 6) >= 0.93
    assert max(scored.wild, scored.wild_heights) <= 0.01
    if "ceiling" in day or day == "at rest":
        assert scored.height_rmse <= (0.15 if day == "at rest" else 0.3)
    said = set(scored.words) - {""}
    assert bool(said) == bool(words)
    assert all(words in each for each in said)


def test_a_tag_does_not_creep_in_an_hour():
    scored = DAYS["at rest"].but(duration=3600.0).run(9)
    last = scored.errors.position[scored.errors.time > 3000]
    assert scored.valid > 0.999
    assert np.sqrt(np.mean(last[:, :2] ** 2) * 2) <= 0.05
    assert np.sqrt(np.mean(last[:, 2] ** 2)) <= 0.15


@pytest.mark.parametrize("mode", MODES)
def test_blocked_paths_do_not_settle_the_side_of_level_anchors(mode):
    scored = DAYS["among racks"].scored(SEEDS, mode=mode)
    assert scored.valid >= 0.8
    assert scored.rmse <= 0.3
    assert max(scored.wild, scored.wild_heights) <= 0.02


def test_mistakes_in_the_set_up_give_few_wild_fixes_and_blame_no_antenna_delay():
    runs = {name: day.but(duration=30.0).scored(range(3)) for name, day in MISTAKES.items()}
    assert together(runs.values()).wild <= 0.1
    assert runs["two of eight swapped"].wild <= 0.02
    for name, scored in runs.items():
        assert name == "three long" or not any("antenna delay" in each for each in scored.words)
    for name in ("feet", "degrees", "two of four swapped"):
        assert all(MISFIT in each and "stay high" not in each for each in runs[name].words), name


def test_noise_that_is_larger_than_stated_is_no_mistake():
    scored = DAYS["at rest"].but(sigma=1.0, duration=30.0).scored(SEEDS, dimensions=2)
    assert scored.valid >= 0.9
    assert all("noise is" in each and MISFIT not in each for each in scored.words)


def test_a_corrupt_first_round_leaves_no_trace():
    scored = CORRUPT_START.scored(range(12))
    later = scored.errors.time > 0.5
    assert scored.valid >= 0.97
    assert scored.errors.horizontal[later].max() <= 0.3
    assert scored.errors.nees[later].max() <= 16


def test_a_mode_that_is_chosen_while_running_beats_the_implied_one():
    localizer = Localizer(Settings(), ANCHORS, id)
    localizer.feed(Drive().round()._replace(implied=TWO_WAY))
    localizer.configure(Settings(toa_sigma=0.2))
    assert (localizer.settings.mode, localizer.settings.clock_model) == ("tracking", "zero")
    localizer.chosen.add("mode")
    localizer.configure(Settings(mode="snapshot"))
    assert (localizer.settings.mode, localizer.settings.clock_model) == ("snapshot", "zero")


@pytest.mark.parametrize("mode", MODES)
def test_two_way_ranges_that_cannot_reach_their_anchors_give_no_fix(mode):
    in_mm = Anchors(Anchor(x, tuple(1000.0 * np.array(at))) for x, at in kits.PLACES.items())
    estimates = []
    localizer = Localizer(
        Settings(dimensions=2, mode=mode), in_mm, estimates.append, chosen={"mode"}
    )
    for k, ranges in enumerate(kits.rounds(200)):
        heard = [Reception(x, k / 10 + i / 200, r) for i, (x, r) in enumerate(ranges.items())]
        localizer.feed(Broadcast(k * 10**8, "", heard, implied=TWO_WAY))
    assert len(estimates) == 200
    assert not any(each.valid for each in estimates)
    assert MISFIT in estimates[-1].reason
