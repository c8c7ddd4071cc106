from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

from las_sdt_ros.io.bags.support import open_bag
from las_sdt_ros.io.track_files import read_track
from las_sdt_ros.pipeline.events import SECOND, Imu, Link
from las_sdt_ros.sim.imu import Sensor
from las_sdt_ros.sim.scenario import Scenario
from las_sdt_ros.sim.simulation import Simulation

G = 9.80665
FLIGHT = Scenario(scene="flight", duration=10.0)
MOUNTED = replace(FLIGHT, imu_offset=(0.3, -0.2, 0.1), imu_rpy=(2.5, 0.4, -1.0))


def samples(scenario):
    """The times, and the six channels."""
    found = (each for _, each in Simulation(scenario, 0) if isinstance(each, Imu))
    rows = np.array([(each.stamp / SECOND, *each.force, *each.rate) for each in found])
    return rows[:, 0], rows[:, 1:]


def exact(scenario, times):
    return Sensor(scenario, Simulation(scenario, 0).base_at).exact(times)


@pytest.mark.parametrize(
    "scenario",
    [
        FLIGHT,
        replace(MOUNTED, halt="reversing", halt_time=8.0, halt_duration=4.0),
        replace(MOUNTED, scene="hall", imu_rate=200.0),
    ],
    ids=["flight", "mounted", "wheeled"],
)
def test_integrating_the_exact_samples_retraces_the_truth(scenario):
    simulation, times = Simulation(scenario, 0), np.arange(0, 20, 0.005)
    read, base = CubicSpline(times, exact(scenario, times)), simulation.base_at(times)
    mount = next(x for _, x in simulation if isinstance(x, Link) and x.child == "imu")
    attitude = base.attitude @ Rotation.from_quat(mount.rotation).as_matrix()
    place = base.position + base.attitude @ mount.translation

    def slope(time, state):
        axes, (force, rate) = state[6:].reshape(3, 3), read(time).reshape(2, 3)
        return [*state[3:6], *(axes @ force - (0, 0, G)), *np.cross(axes, rate).ravel()]

    start = [*place[0], 0, 0, 0, *attitude[0].ravel()]
    found = solve_ivp(slope, times[[0, -1]], start, t_eval=times, rtol=1e-8, atol=1e-8).y.T
    np.testing.assert_allclose(found[:, :3], place, rtol=0, atol=0.03)
    np.testing.assert_allclose(found[:, 6:].reshape(-1, 3, 3), attitude, rtol=0, atol=3e-4)


def test_the_mounting_is_a_static_transform_with_the_angles_of_ros():
    scenario = replace(MOUNTED, imu_rpy=(np.pi / 2, 0.0, np.pi / 2), frame_prefix="r1/")
    first = [each for _, each in islice(Simulation(scenario, 0), 5)]
    mount, sample = (each for each in first[1:] if isinstance(each, Link | Imu))
    assert mount == Link("r1/base_link", "r1/imu", (0.3, -0.2, 0.1), pytest.approx([0.5] * 4))
    assert (sample.frame, sample.force) == ("r1/imu", pytest.approx((0, G, 0), abs=0.5))


def test_it_has_noise_and_seeded_biases_and_shakes_only_in_flight():
    biases = []
    for seed in range(8):
        scenario = replace(FLIGHT, seed=seed, still_time=3.0, duration=6.0, speed=0.0)
        times, read = samples(scenario)
        error = read - exact(scenario, times)
        standing, flying = error[times < 3], error[times > 3.5]
        assert standing.std(axis=0) == pytest.approx(np.repeat([0.028, 0.0028], 3), rel=0.15)
        assert flying.std(axis=0) == pytest.approx(np.repeat([0.44, 0.022], 3), rel=0.25)
        biases.append(standing.mean(axis=0))
    spreads = np.std(np.reshape(biases, (-1, 2, 3)), axis=(0, 2))
    assert spreads == pytest.approx([0.115, 0.01], rel=0.35)


@pytest.mark.parametrize(
    ("fault", "factors"),
    [
        ("g", [1 / G] * 3 + [1] * 3),
        ("degrees", [1] * 3 + [180 / np.pi] * 3),
        ("mirrored", [1, -1, 1] * 2),
    ],
)
def test_a_fault_of_units_or_axes_is_what_it_says(fault, factors):
    faulty = samples(replace(MOUNTED, imu_fault=fault))[1]
    np.testing.assert_allclose(faulty, samples(MOUNTED)[1] * factors)


def test_no_gravity_takes_away_what_points_up_in_the_map():
    times, read = samples(FLIGHT)
    lost = read - samples(replace(FLIGHT, imu_fault="no_gravity"))[1]
    up = Simulation(FLIGHT, 0).base_at(times).attitude[:, 2]
    np.testing.assert_allclose(lost, np.hstack((G * up, 0 * up)), rtol=0.04, atol=1e-9)


def test_a_wheeled_robot_has_one_only_if_asked_and_nothing_else_changes():
    plain, asked = (list(Simulation(Scenario(duration=2.0, imu_rate=x), 0)) for x in (0.0, 50.0))
    assert sum(isinstance(each, Imu) for _, each in asked) == 100
    assert [pair for pair in asked if "imu" not in pair[1]] == plain
    assert [time for time, _ in asked] == sorted(time for time, _ in asked)


def test_a_csv_gets_its_table_beside_it_and_replaces_only_its_own(las):
    command = "simulate", "--scene", "flight", "--duration", 10, "-o", "run.csv"
    las(*command, "--seed", 1)
    assert las(*command).out.endswith("--params config/flight.yaml --imu run_imu.csv\n")
    table, (times, read) = Path("run_imu.csv"), samples(FLIGHT)
    assert table.read_text().startswith("time,ax,ay,az,wx,wy,wz\n")
    written = np.loadtxt(table, delimiter=",", skiprows=1)
    np.testing.assert_allclose(written, np.column_stack((1000 + times, read)), rtol=0, atol=1e-6)
    truth = read_track(Path("run_truth.csv"), truth=True)
    base = Simulation(FLIGHT, 0).base_at(truth.time - 1000)
    attitude = Rotation.from_quat(truth.columns("qx", "qy", "qz", "qw")).as_matrix()
    np.testing.assert_allclose(attitude, base.attitude, atol=1e-5)
    np.testing.assert_allclose(truth.columns("vx", "vy", "vz"), base.velocity, atol=1e-5)

    assert "would overwrite" in las(*command, "--truth", table, status=1).err
    table.write_text(mine := "time,ax,ay,az,wx,wy,wz\n12.5,0,0,9.8,0,0,0\n")
    assert "is not this command's work" in las(*command, status=1).err
    assert table.read_text() == mine


def test_a_bag_gets_the_samples_and_the_transform(las, rosbags):
    assert "--imu" not in las("simulate", "--scene", "flight", "--duration", 1, "-o", "run").out
    with open_bag(Path("run")) as bag:
        assert len(list(bag.messages(["/las/imu"]))) == 200
        static = [message.transforms[0] for *_, message in bag.messages(["/tf_static"])]
    assert [each.child_frame_id for each in static] == ["antenna", "imu"]
