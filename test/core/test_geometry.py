from dataclasses import replace

import numpy as np
import pytest
from scenes import HALL, SQUARE, nees, noisy_round, states_at

from las_sdt_ros.core import solve

LEVEL = np.column_stack((HALL[:, :2], np.full(8, 6.0)))


def rounds_at(anchors, places, sigma=0.1):
    rng = np.random.default_rng(0)
    states = states_at(rng, np.asarray(places, dtype=float), 2.0)
    return noisy_round(rng, anchors, states, sigma, 5 * sigma, 0.02), states


def test_level_anchors_are_flagged_and_not_guessed():
    fix = solve(rounds_at(LEVEL, [(10, 8, 1)] * 100)[0])
    assert not fix.valid.any()
    assert all("mirror" in reason for reason in fix.reason)


@pytest.mark.parametrize(
    ("help_", "height"), [({"max_height": 6}, 1), ({"min_height": 6}, 11), ({"hint": [9, 9, 0]}, 1)]
)
def test_bounds_or_a_hint_choose_the_side(help_, height):
    fix = solve(rounds_at(LEVEL, [(10, 8, 1)] * 100)[0], **help_)
    assert fix.valid.all()
    assert abs(fix.position[:, 2] - height).max() < 1.5


def test_a_solution_outside_the_bounds_is_refused():
    fix = solve(rounds_at(HALL, [(10, 8, 1)] * 20, 0.02)[0], min_height=4)
    assert set(fix.reason) == {"the solution is outside the height bounds"}


def test_collinear_anchors_give_no_valid_fix():
    line = np.column_stack((SQUARE @ (1, 0.3), np.zeros(8)))
    assert not solve(rounds_at(line, [(200, 100)] * 50)[0]).valid.any()


def test_simultaneous_toas_cannot_give_velocity():
    fix = solve(replace(rounds_at(SQUARE, [(200, 100)])[0], dt=0.0, doppler=None))
    assert fix.reason[0].startswith("lost rank")


@pytest.mark.parametrize(
    ("anchors", "place"), [(SQUARE, SQUARE[4]), (SQUARE, (9000, 7000)), (LEVEL, (10, 8, 6))]
)
def test_awkward_places_are_never_confidently_wrong(anchors, place):
    rounds, states = rounds_at(anchors, [place] * 500)
    fix, n = solve(rounds, max_height=6.5), len(place)
    assert np.isfinite(fix.state[fix.valid]).all()
    assert all(fix.reason[~fix.valid])
    assert (
        np.sum(nees((fix.state - states)[fix.valid, :n], fix.covariance[fix.valid, :n, :n]) > 30)
        <= 2
    )
