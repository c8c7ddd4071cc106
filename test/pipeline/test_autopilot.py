import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from las_sdt_ros.pipeline.events import SECOND
from las_sdt_ros.pipeline.outputs.autopilot import Bridge, Handover, Withheld

LEVEL = (0.0, 0.0, 0.0, 1.0)
UNKNOWN = math.sqrt(1e3)
BOTH = pytest.mark.parametrize("autopilot", ["ardupilot", "px4"])


def spread(x=0.1, y=0.2, z=0.3, tilt=0.02, yaw=0.1, correlation=0.1):
    sigmas = np.array([x, y, z, tilt, tilt, yaw])
    return np.outer(sigmas, sigmas) * (correlation + (1 - correlation) * np.eye(6))


def bridge(autopilot="px4", fused="xyz_yaw", x_bearing=90.0, **more):
    made = Bridge(Handover(autopilot, x_bearing, fused, **more))

    def send(covariance, position=(6.0, 8.0, 1.0), orientation=LEVEL, time=0.0, age=0.0):
        return made.convert(age, round(time * SECOND), position, orientation, covariance)

    return send


@pytest.mark.parametrize(
    ("x_bearing", "east", "north"), [(90, 2, 1), (0, -1, 2), (180, 1, -2), (-90, -2, -1)]
)
def test_the_map_is_turned_to_east_and_north(x_bearing, east, north):
    position, _, covariance = bridge(x_bearing=x_bearing)(spread(x=0.2, y=0.1), (2.0, 1.0, 3.0))
    assert position == pytest.approx([east, north, 3])
    assert covariance.diagonal()[:2] == pytest.approx([east**2 / 100, north**2 / 100])


def test_a_nose_along_x_has_the_bearing_of_x():
    east, north, _ = Rotation.from_quat(bridge(x_bearing=20)(spread()).angular).apply([1, 0, 0])
    assert math.degrees(math.atan2(east, north)) == pytest.approx(20)


def test_the_covariance_is_that_of_the_turned_errors():
    rng, send, given = np.random.default_rng(0), bridge(x_bearing=25), spread(correlation=0.5)
    attitude = Rotation.from_euler("ZYX", [2.0, 0.3, -0.4])
    middle, errors = send(given, (0.0, 0.0, 0.0), tuple(attitude.as_quat())), []
    for error in rng.multivariate_normal(np.zeros(6), given, 2000):
        turned = tuple((Rotation.from_rotvec(error[3:]) * attitude).as_quat())
        pose = send(given, tuple(error[:3]), turned)
        angles = Rotation.from_quat(pose.angular) * Rotation.from_quat(middle.angular).inv()
        errors.append([*pose.linear, *angles.as_rotvec()])
    whitened = np.linalg.solve(np.linalg.cholesky(middle.covariance), np.transpose(errors))
    assert np.cov(whitened) == pytest.approx(np.eye(6), abs=0.1)


@BOTH
@pytest.mark.parametrize("yaw", [UNKNOWN, 1.8, 0.4])
def test_an_unknown_heading_goes_only_to_an_autopilot_that_ignores_it(autopilot, yaw):
    for fused in (Handover.fused, "xy_yaw"):
        with pytest.raises(Withheld, match="heading"):
            bridge(autopilot, fused)(spread(yaw=yaw))
    assert bridge(autopilot, "xy")(spread(yaw=yaw)).covariance[5, 5] == pytest.approx(yaw**2)


@BOTH
@pytest.mark.parametrize("flat", [spread(z=1e-3), spread(z=0.5, correlation=0)])
def test_a_2d_height_goes_only_to_an_autopilot_that_ignores_it(autopilot, flat):
    for fused in (Handover.fused, "xyz"):
        with pytest.raises(Withheld, match="2D"):
            bridge(autopilot, fused)(flat)
    variance = {"ardupilot": 0.025, "px4": 1e3}[autopilot]
    assert bridge(autopilot, "xy")(flat).covariance[2] == pytest.approx([0, 0, variance, 0, 0, 0])


def test_ardupilot_does_not_start_from_an_ambiguous_height_that_it_does_not_fuse():
    with pytest.raises(Withheld, match="max_height"):
        bridge("ardupilot", "xy")(spread(z=1.8))
    assert bridge("ardupilot", "xy", start_sigma=2.0)(spread(z=1.8))
    assert bridge("px4", "xy")(spread(z=1.8))


def test_a_height_that_grows_poor_neither_stops_nor_weakens_ardupilots_position():
    send = bridge("ardupilot", "xy")
    good, poor = send(spread()), send(spread(z=20.0), time=0.1)
    assert poor.covariance == pytest.approx(good.covariance)


def test_px4s_height_needs_a_tilt_and_allows_for_its_error():
    with pytest.raises(Withheld, match="roll and pitch"):
        bridge("px4", "xyz")(spread(tilt=UNKNOWN, yaw=UNKNOWN))
    # 10 m from the origin.
    found = bridge("px4", "xyz")(spread(yaw=UNKNOWN)).covariance[2, 2]
    assert found == pytest.approx(0.3**2 + (10 * 0.02) ** 2)
    found = bridge("ardupilot", "xyz")(spread(tilt=UNKNOWN, yaw=UNKNOWN)).covariance[2, 2]
    assert found == pytest.approx(0.3**2)


@BOTH
@pytest.mark.parametrize(
    ("name", "poor", "lost"), [("x", 2, 11), ("y", 2, 11), ("z", 2, 11), ("yaw", 0.5, 1.6)]
)
def test_a_poor_pose_may_carry_a_flight_on_but_not_begin_one(autopilot, name, poor, lost):
    send, poor, lost = bridge(autopilot), spread(**{name: poor}), spread(**{name: lost})
    with pytest.raises(Withheld):
        send(poor)
    send(spread(), time=1)
    assert send(poor, time=5).covariance == pytest.approx(poor)
    for covariance, time in ((lost, 6), (poor, 10.5)):
        with pytest.raises(Withheld):
            send(covariance, time=time)


@pytest.mark.parametrize("age", [0.6, -0.6])
def test_a_pose_of_another_time_is_withheld(age):
    with pytest.raises(Withheld, match="max_age"):
        bridge()(spread(), age=age)
    assert bridge()(spread(), age=age / 2)
    assert bridge(max_age=0.0)(spread(), age=age)


@pytest.mark.parametrize(
    "wrong",
    [
        {"position": (0.0, 0.0, math.nan)},
        {"position": (1e300, 0.0, 0.0)},
        {"orientation": (0.0, 0.0, 0.0, 0.0)},
        {"orientation": (math.nan, 0.0, 0.0, 1.0)},
        {"covariance": np.zeros((6, 6))},
        {"covariance": -spread()},
        {"covariance": spread(yaw=math.nan)},
        {"covariance": spread(tilt=1e20)},
    ],
)
def test_what_is_no_pose_is_withheld_even_for_a_part_that_is_not_fused(wrong):
    with pytest.raises(Withheld, match="not a pose"):
        bridge(fused="xy")(**{"covariance": spread(), **wrong})
