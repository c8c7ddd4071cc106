from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from las_sdt_ros.io.track_files import read_track
from las_sdt_ros.pipeline.events import SECOND, Odometry
from las_sdt_ros.sim.flight import DRAG
from las_sdt_ros.sim.scenario import Scenario
from las_sdt_ros.sim.simulation import Simulation, Truth

FLIGHT = Scenario(scene="flight", duration=30.0)


def test_it_stands_level_then_flies_at_a_walking_pace_and_hovers():
    base_at = Simulation(replace(FLIGHT, halt_time=60.0, halt_duration=8.0), 0).base_at
    standing, flying, hovering = (
        base_at(np.arange(*span, 0.05)) for span in ((0, 0.95), (6, 60), (63.1, 67.9))
    )
    for still in (standing, hovering):
        np.testing.assert_allclose([still.velocity, still.rate], 0, atol=1e-6)
        np.testing.assert_allclose(still.attitude[:, 2, 2], 1)
    assert standing.position[:, 2].max() < 0.2 < 1 < hovering.position[:, 2].min()
    assert abs(np.sin(standing.yaw[0])) > 0.5
    speed = np.linalg.norm(flying.velocity, axis=1)
    assert (speed.min(), speed.max()) == pytest.approx((1, 2), abs=0.1)
    assert np.ptp(flying.position, axis=0).min() > 0.9
    course = np.arctan2(flying.velocity[:, 1], flying.velocity[:, 0])
    assert abs(np.exp(1j * (course - flying.yaw)).mean()) < 0.3


def test_the_published_tilt_follows_the_thrust_and_the_twist_is_the_bodys():
    events = [each for _, each in Simulation(replace(FLIGHT, round_rate=25.0), 0)]
    assert not any(isinstance(each, Odometry) for each in events)
    truths = (each.base for each in events if isinstance(each, Truth))
    stamp, _, _, place, quaternion, linear, angular, *_ = map(np.array, zip(*truths, strict=True))
    attitude, time = Rotation.from_quat(quaternion), stamp / SECOND
    velocity = np.gradient(place, time, axis=0)
    thrust = np.gradient(velocity, time, axis=0) + DRAG * velocity + (0, 0, 9.81)
    up = attitude.apply((0, 0, 1))
    assert abs(np.cross(up, thrust)[:-2]).max() < 0.05
    tilt = np.degrees(np.arccos(up[time > 6, 2]))
    assert 10 < np.median(tilt) < tilt.max() < 20
    np.testing.assert_allclose(attitude.apply(linear)[:-1], velocity[:-1], atol=0.01)
    turned = (attitude[:-2].inv() * attitude[2:]).as_rotvec()
    np.testing.assert_allclose(turned / (2 / 25), angular[1:-1], atol=0.02)


def test_the_antenna_follows_the_full_attitude():
    arm, times = (0.3, -0.2, 0.5), np.linspace(0, 30, 100)
    simulation = Simulation(replace(FLIGHT, lever_arm=arm), 0)
    base, (place, velocity) = simulation.base_at(times), simulation.antenna_at(times)
    np.testing.assert_allclose(
        place - base.position, Rotation.from_matrix(base.attitude).apply(arm)
    )
    moved = simulation.antenna_at(times + 1e-4)[0] - simulation.antenna_at(times - 1e-4)[0]
    np.testing.assert_allclose(moved / 2e-4, velocity, atol=1e-3)


@pytest.mark.parametrize(
    ("simulated", "solved"),
    [([], []), (["-ppackets:=true"], []), (["-ptwo_way:=true"], ["-pclock_model:=zero"])],
    ids=["rounds", "packets", "two_way"],
)
def test_the_localizer_tracks_it_from_the_radio_alone(las, tmp_path, simulated, solved):
    las("simulate", "--scene", "flight", "-o", "run.csv", *simulated)
    las("solve", "run.csv", "-o", "fixes.csv", "--params", "config/flight.yaml", *solved)
    track = read_track(tmp_path / "fixes.csv")
    error = track.position - Simulation(FLIGHT, 0).antenna_at(track.time - 1000)[0]
    assert len(error) > 290
    assert 0.05 < np.sqrt(np.square(error).sum(axis=1).mean()) < 0.2
