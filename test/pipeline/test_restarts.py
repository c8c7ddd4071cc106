import math
from dataclasses import replace

import numpy as np
import pytest
from driving import MODES
from restarts import ANCHORS, PLACES, Rover, Session, first_run

from las_sdt_ros.pipeline import transform
from las_sdt_ros.pipeline.anchors import Anchors
from las_sdt_ros.pipeline.events import SECOND, Broadcast, InitialPose

DELAYS = np.array([0.15, -0.12, 0.1, -0.15, 0.12, -0.1])


def initial(place, yaw):
    pose = {"x": place.real, "y": place.imag, "yaw": yaw}
    return {"set_initial_pose": True, **{f"initial_pose__{k}": x for k, x in pose.items()}}


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("arm", [0j, 0.3 + 0.1j])
def test_a_parked_robot_has_its_transform_from_the_first_round_with_a_wide_heading(mode, arm):
    rover = Rover(gyro_bias=0.004, arm=arm)
    settings = {"mode": mode, "lever_arm": (arm.real, arm.imag, 0.0)}
    session = Session(first_run(rover, **settings), **settings).feed(rover.go(120))
    assert all(each.map_to_odom for each in session.fixes)
    assert len(session.carried) > 2300
    place, yaw, *_ = rover.errors(session.transforms)
    assert np.median(place) < 0.1
    assert yaw.max() < 0.1
    assert all(1 < each.pose.covariance[5, 5] < 1.2 for each in session.transforms)
    assert not transform.why_not(session.localizer)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("turn", [0.0, 0.5, math.pi / 2, math.pi])
@pytest.mark.parametrize("arm", [0j, 0.3 + 0.1j])
def test_a_heading_yields_to_motion_and_the_transform_never_stops(seed, turn, arm):
    rover, settings = Rover(seed, arm=arm), {"lever_arm": (arm.real, arm.imag, 0.0)}
    memory = first_run(rover, **settings)
    rover.place += arm * np.exp(1j * rover.yaw) * (1 - np.exp(1j * turn))
    rover.yaw += turn
    session = Session(memory, **settings).feed(rover.go(2), rover.go(6, 0.4))
    assert all(each.map_to_odom for each in session.fixes)
    _, yaw, *sigmas = rover.errors(session.fixes)
    assert yaw[35:].max() < 0.35  # after 0.6 m
    assert yaw[-1] < 0.1
    assert np.max(sigmas) < 4


@pytest.mark.parametrize("settings", [{}, initial(0j, 0.0)])
def test_a_robot_that_was_carried_away_has_no_transform_until_it_drives(settings):
    rover = Rover()
    memory = first_run(rover)
    rover.place, rover.yaw = rover.place + 1.5, rover.yaw + 2
    session = Session(memory, **settings).feed(rover.go(5))
    assert all(each.valid for each in session.fixes)
    assert not session.transforms
    assert "from its saved pose" in session.localizer.recall.notes[0]
    assert "drive about a metre" in transform.why_not(session.localizer)
    assert session.localizer.remember().orientation is None
    assert rover.errors(session.feed(rover.go(5, 0.5)).transforms)[1].max() < 0.3


@pytest.mark.parametrize("carried", [0, 2])
def test_a_node_that_died_on_the_way_takes_up_odometry_that_went_on(carried):
    rover = Rover()
    memory = Session().feed(rover.go(12, 0.8, 0.2)).localizer.remember()
    rover.go(9, 0.8, 0.15)
    rover.place += carried
    session = Session(memory).feed(rover.go(1))
    if carried:
        assert not session.transforms
    else:
        assert session.fixes[0].map_to_odom
        assert rover.errors(session.transforms)[1].max() < 0.1


def test_a_robot_that_was_carried_back_to_its_start_has_no_heading():
    memory = first_run(Rover())
    assert not Session(memory).feed(Rover().go(1)).transforms


def test_a_heading_waits_for_odometry_that_starts_late():
    rover = Rover()
    memory = first_run(rover)
    session = Session(memory).feed(x for x in rover.go(5) if isinstance(x, Broadcast))
    assert session.localizer.remember().orientation == memory.orientation
    assert rover.errors(session.feed(rover.go(1)).transforms)[1].max() < 0.05


@pytest.mark.parametrize("knows_side", [True, False])
def test_the_side_of_level_anchors_comes_back_only_if_it_was_known(knows_side):
    rover, session = Rover(), Session(dimensions=3)
    rover.z = -4.0
    given = InitialPose("map", (6.0, 5.0, -4.0), (0.0, 0.0, 0.0, 1.0), 0.0)
    memory = session.feed([given] * knows_side, rover.go(5)).localizer.remember()
    pose = Session(memory, dimensions=3).feed(rover.go(2)).fixes[-1].pose
    assert (pose.covariance[2, 2] < 1) == knows_side
    assert (pose.linear[2] + 4) ** 2 < 9 * pose.covariance[2, 2]


def test_an_initial_pose_gives_the_heading_at_once_and_a_saved_one_wins():
    rover = Rover()
    settings = initial(rover.place + 0.4, rover.yaw)
    first = Session(**settings).feed(rover.go(1), rover.go(1, rate=1.0), rover.go(1))
    assert first.fixes[0].pose.covariance[5, 5] < 0.1
    second = Session(first.localizer.remember(), **settings).feed(rover.go(1))
    assert rover.errors(first.fixes + second.fixes)[1].max() < 0.2


def test_an_initial_pose_in_the_wrong_place_gives_no_more_than_a_wide_heading():
    rover = Rover()
    session = Session(**initial(0j, rover.yaw + 2)).feed(rover.go(1))
    assert session.transforms[0].pose.covariance[5, 5] > 1
    assert rover.errors(session.transforms)[0].max() < 0.2
    assert "from its initial pose" in session.localizer.recall.notes[0]
    assert not Session(initial_pose__yaw=1.0).feed(rover.go(1)).transforms


def test_delays_come_back_and_improve_a_parked_robots_first_fixes():
    errors = []
    for seed in range(4):
        rover = Rover(seed, DELAYS)
        memory, parked = first_run(rover, 90), rover.go(1)
        sessions = [Session(each).feed(parked) for each in (memory, None)]
        errors.append([np.mean(rover.errors(each.fixes)[0] ** 2) for each in sessions])
        found = {name: each.mean for name, each in sessions[0].fixes[1].delays.items()}
        assert found == pytest.approx(memory.delays, abs=0.03)
    recalled, afresh = np.sqrt(np.mean(errors, axis=0))
    assert recalled < 0.8 * afresh


def test_restarts_make_a_parked_robot_neither_surer_nor_worse_than_with_no_memory():
    rover = Rover(delays=DELAYS)
    memory, runs = first_run(rover, 60), []
    for _ in range(30):
        session = Session(memory).feed(rover.go(5))
        memory = session.localizer.remember()
        runs.append((rover.errors(session.fixes)[0].mean(), memory.sigma))
    (_, sigma), (last_error, last_sigma) = np.mean(runs[:5], 0), np.mean(runs[-5:], 0)
    assert last_error < rover.errors(Session().feed(rover.go(5)).fixes)[0].mean()
    assert last_sigma > 0.9 * sigma


@pytest.mark.parametrize("change", ["place", "toa_bias", "antenna_height", "in the rounds", None])
def test_delays_belong_to_the_site_that_they_were_learnt_in(change):
    rover = Rover(delays=DELAYS)
    memory, anchors, events = first_run(rover, 60), list(ANCHORS), rover.go(0.2)
    moved = (PLACES[2][0] + 0.1, *PLACES[2][1:])
    if change == "in the rounds":
        places, anchors = [*PLACES[:2], moved, *PLACES[3:]], []
        for event in (each for each in events if isinstance(each, Broadcast)):
            pairs = zip(event.receptions, places, strict=True)
            event.receptions[:] = [each._replace(anchor_position=at) for each, at in pairs]
    elif change in ("place", "toa_bias"):
        anchors[2] = anchors[2]._replace(
            **({"position": moved} if change == "place" else {change: 0.1})
        )
    height = 0.2 * (change == "antenna_height")
    localizer = Session(memory, Anchors(anchors), antenna_height=height).feed(events).localizer
    assert (abs(localizer.remember().delays["A0"]) > 0.07) == (change is None)
    assert any("delays are dropped" in each for each in localizer.recall.notes) == bool(change)


def test_a_reset_forgets_what_was_recalled_once_it_has_been_used():
    rover = Rover()
    session = Session(replace(first_run(rover), delays={"A0": 0.2}))
    session.localizer.reset()
    assert session.feed(rover.go(0.2)).fixes[-1].has_heading
    session.localizer.reset()
    assert not session.feed(rover.go(0.2)).fixes[-1].has_heading
    assert abs(session.localizer.remember().delays["A0"]) < 0.05


@pytest.mark.parametrize("mode", MODES)
def test_an_outage_is_bridged_honestly_until_the_sigma_passes_its_limit(mode):
    sigmas, lengths = [], []
    for seed in range(8):
        rover = Rover(seed, gyro_bias=0.002 * (seed % 4 - 1.5), turns=0.93 + 0.02 * seed)
        session = Session(mode=mode, tracking__max_sigma=1.0).feed(rover.go(30, 0.8, 0.2))
        session.predictions.clear()
        session.feed(*(rover.go(8, 0.8, 0.3 * (-1) ** i, radio=False) for i in range(12)))
        found = session.predictions
        sigmas += rover.errors(found)[2].tolist()
        lengths.append((found[-1].stamp - found[0].stamp) / SECOND)
        assert 0.98 < found[-1].pose.covariance[:2, :2].trace() <= 1
        assert session.carried[-1] is found[-1]
        assert "not known well enough" in transform.why_not(session.localizer)
        assert session.feed(rover.go(1)).fixes[-1].map_to_odom
    assert min(lengths) > 12
    # These wheels are better than the real ones that the model is made for.
    assert 0.04 < np.mean(np.square(sigmas)) < 2
    assert max(sigmas) < 4


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("gyro_bias", [0.0, 0.004])
def test_a_parked_robot_keeps_its_transform_with_the_radio_off(dimensions, gyro_bias):
    rover = Rover(gyro_bias=gyro_bias)
    session = Session(dimensions=dimensions, max_height=1.0, tracking__max_sigma=0.5)
    session.feed(rover.go(2), rover.go(20, 0.8, 0.2), rover.go(3, 0.5, radio=False))
    session.feed(rover.go(10, radio=False))
    first = session.carried[-1]
    last = session.feed(rover.go(900, radio=False)).carried[-1]
    assert last.stamp == max(rover.truth)
    assert last.map_to_odom
    assert last.pose.linear == pytest.approx(first.pose.linear, abs=0.01)
    assert last.pose.covariance[0, 0] < 1.2 * first.pose.covariance[0, 0]
    assert rover.errors([last])[1] < 0.05


def test_a_transform_is_wanted_only_where_there_is_an_odom_frame():
    events = Rover().go(1)
    rounds = [each for each in events if isinstance(each, Broadcast)]
    for given, settings, is_wanted, cause in [
        (events, {}, True, "heading is not known"),
        (events, {"publish_tf": False}, False, "publish_tf"),
        (events, {"odom_frame": "map"}, False, "map frame"),
        (rounds, {}, False, "no odometry"),
        (rounds, initial(6 + 5j, 0.0), True, "no odometry"),
        (events[:3] + rounds[1:], initial(6 + 5j, 0.0), True, "odometry has stopped"),
    ]:
        localizer = Session(**settings).feed(given).localizer
        assert transform.is_wanted(localizer) == is_wanted
        assert cause in transform.why_not(localizer)
