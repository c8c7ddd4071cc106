import math

import numpy as np
import pytest
from driving import MODES
from flights import GAPS, Flight, seconds
from scenes import rms

from las_sdt_ros.pipeline.events import SECOND, Broadcast, Imu, InitialPose, Link
from las_sdt_ros.pipeline.frames.geometry import yaw_quaternion

ARM = (0.2, -0.1, 0.6)
FAULTS = {"g": "in g", "degrees": "degrees", "mirrored": "mirrored", "no_gravity": "no gravity"}


def without_imu(events):
    return [each for each in events if not isinstance(each, Imu)]


def with_samples(events, change):
    return [change(each) if isinstance(each, Imu) else each for each in events]


@pytest.mark.parametrize("mode", MODES)
def test_gaps_are_bridged_at_the_imus_rate_with_the_attitude(mode):
    flight = Flight(gaps=True, duration=40.0).run(mode=mode)
    stamps = [each.stamp for each in flight.events if isinstance(each, Imu)]
    assert [each.stamp for each in flight.predictions] == stamps[-len(flight.predictions) :]
    assert len(flight.predictions) > len(stamps) - 10
    off = flight.off(flight.predictions)
    inside, late = GAPS.hold(off.time), off.time > 20
    assert rms(off.place[inside]) < 0.3
    assert 0.5 < rms(off.sigmas[inside]) < 2
    for each in (off, flight.off(flight.fixes)):
        late = each.time > 20
        assert rms(each.tilt) < 1.6
        assert rms(each.yaw[late]) < 3 < np.median(each.yaw_sigma[late]) < 6
        assert (abs(each.yaw) < 3 * each.yaw_sigma).all()
    assert not flight.warnings


def test_the_twist_has_the_gyros_rates_and_the_velocity_in_the_tilted_base():
    flight = Flight(lever_arm=ARM).run()
    fixes = flight.fixes[150:]
    true = flight.simulation.base_at(np.array([*map(seconds, fixes)]))
    for fix, velocity, attitude, rate in zip(
        fixes, true.velocity, true.attitude, true.rate, strict=True
    ):
        linear, angular, covariance = fix.body_twist
        sigmas = np.sqrt(covariance.diagonal())
        assert (abs(np.r_[linear - velocity @ attitude, angular - rate]) < 4.5 * sigmas).all()
        assert sigmas.max() < 1


def test_the_mounting_comes_from_tf_and_the_lever_arm_follows_the_tilt():
    flight = Flight(lever_arm=ARM, imu_offset=(0.1, 0.1, -0.1), imu_rpy=(3.0, 0.4, 1.5))
    level = flight.off(flight.run(without_imu(flight.events)).fixes[150:])
    tilted = flight.off(flight.run().fixes[150:])
    assert rms(tilted.place) < 0.08 < 0.15 < rms(level.place)
    assert rms(tilted.tilt) < 1.6
    assert rms(tilted.yaw) < 3
    assert flight.off(flight.fixes).sigmas.max() < 4.5


@pytest.mark.parametrize("fault", ["none", *FAULTS])
def test_no_imu_changes_a_fix_and_a_faulty_one_is_named(fault):
    flight = Flight(gaps=True, imu_fault=fault)
    alone = flight.run(without_imu(flight.events)).fixes
    for one, other in zip(alone, flight.run().fixes, strict=True):
        assert (one.pose.linear == other.pose.linear).all()
        assert (one.pose.covariance[:3, :3] == other.pose.covariance[:3, :3]).all()
    assert [x for x, words in FAULTS.items() if words in flight.warnings] == [fault][
        : fault != "none"
    ]
    assert flight.fixes[-1].has_heading == (fault == "none")
    off = flight.off(flight.predictions)
    assert np.mean(off.sigmas < 3) > 0.95
    assert np.mean(abs(off.yaw) < 3.1 * off.yaw_sigma) > 0.99


@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_imu_does_not_tilt_the_lever_arm(fault):
    flight = Flight(lever_arm=ARM, imu_fault=fault)
    alone = flight.off(flight.run(without_imu(flight.events)).fixes)
    off = flight.off(flight.run().fixes)
    assert rms(off.place) < 1.05 * rms(alone.place)
    assert off.sigmas.max() < 1.1 * alone.sigmas.max()


def test_an_imu_that_is_upside_down_with_no_transform_does_not_flip_the_lever_arm():
    flight = Flight(lever_arm=(0.0, 0.0, 0.6), imu_rpy=(math.pi, 0.0, 0.0))
    flight.run([x for x in flight.events if not (isinstance(x, Link) and x.child == "imu")])
    assert "upside down" in flight.warnings
    assert flight.off(flight.fixes).sigmas.max() < 4.5
    assert flight.fixes[-1].pose.linear[2] == pytest.approx(flight.fixes[-1].fix.state[2] - 0.6)


def test_a_tag_at_rest_learns_its_tilt_and_no_yaw():
    flight = Flight(speed=0.0, duration=240.0, imu_rate=20.0).run()
    assert not any(each.yaw and each.yaw.variance < 1 for each in flight.fixes + flight.predictions)
    assert rms(flight.off(flight.fixes).tilt) < 1.6
    assert not flight.warnings


@pytest.mark.quick
def test_an_initial_pose_gives_the_yaw_at_rest():
    flight = Flight(speed=0.0, duration=3.0)
    true = flight.simulation.base_at(np.zeros(1))
    given = InitialPose("map", tuple(true.position[0]), yaw_quaternion(true.yaw[0]), 0.01)
    off = flight.off(flight.run([given, *flight.events]).fixes[5:])
    assert abs(off.yaw).max() < 5 < off.yaw_sigma.max() < 10


@pytest.mark.parametrize("late", [Imu, Broadcast])
def test_either_sensor_may_arrive_late(late):
    flight = Flight(gaps=True)
    timed = [x for x in flight.events if not isinstance(x, Link)]
    order = sorted(timed, key=lambda x: x.stamp + isinstance(x, late) * SECOND // 5)
    off = flight.off(flight.run(order).predictions)
    assert rms(off.place[off.time > 10]) < 0.2
    assert rms(flight.off(flight.fixes[150:]).yaw) < 3


def test_bad_samples_breaks_and_a_loop_are_survived():
    def spoilt(sample):
        count = round(50 * seconds(sample))
        if count % 97 == 0:
            return sample._replace(force=(math.nan, 0.0, 1e300))
        if count % 101 == 0:
            return sample._replace(stamp=sample.stamp + (-1) ** count * 10**15)
        return sample._replace(rate=(1e5, 0.0, 0.0)) if count == 250 else sample

    flight = Flight()
    events = [
        x
        for x in with_samples(flight.events, spoilt)
        if not (isinstance(x, Imu) and 7 < seconds(x) < 10)
    ]
    flight.run(events + events)
    assert sum(flight.localizer.dropped.values()) >= 26
    assert np.mean(flight.off(flight.predictions).sigmas < 4) > 0.98
    assert rms(flight.off(flight.predictions[-200:]).yaw) < 3
    assert not flight.warnings


def test_an_imu_on_another_clock_is_named():
    flight = Flight(duration=3.0)
    flight.run(with_samples(flight.events, lambda x: x._replace(stamp=x.stamp + 60 * SECOND)))
    assert "another clock" in flight.warnings
    assert not flight.predictions


def test_predictions_end_with_the_limit_on_their_sigma():
    flight = Flight(outage_time=20.0, outage_duration=10.0).run(**{"tracking.max_sigma": 1.0})
    last = flight.predictions[-1]
    assert 22 < seconds(last) < 29
    assert 0.95 < last.pose.covariance[:2, :2].trace() <= 1


def test_odometry_keeps_the_orientation_and_carries_the_fix_at_the_imus_rate():
    flight = Flight(
        scene="hall", odometry=True, imu_rate=80.0, outage_time=15.0, outage_duration=10.0
    )
    alone = flight.run(without_imu(flight.events), mode="tracking")
    fixes, transforms = alone.fixes, len(alone.carried)
    flight.run(mode="tracking")
    assert [x.pose.angular for x in fixes] == [x.pose.angular for x in flight.fixes]
    assert len(flight.carried) == pytest.approx(transforms, abs=10)
    off = flight.off(flight.predictions)
    assert len(off.time) > 0.97 * 30 * 80
    assert (np.diff(off.time) > 0).all()
    assert off.place.max() < 0.6


def test_an_imu_that_is_behind_the_fixes_leaves_the_predictions_to_odometry():
    flight = Flight(scene="hall", odometry=True, duration=8.0)
    order = sorted(flight.events, key=lambda x: (x.stamp or 0) + isinstance(x, Imu) * SECOND // 6)
    flight.run(order, mode="tracking")
    assert sum(seconds(each) > 5 for each in flight.predictions) > 100


def test_several_tags_give_the_yaw_at_rest_and_the_imu_the_tilt():
    arms = {"front": (0.4, 0.0, 0.3), "back": (-0.4, 0.0, 0.3)}
    flights = [
        Flight(lever_arm=arm, two_way=True, still_time=5.0, seed=i)
        for i, arm in enumerate(arms.values())
    ]
    events = [each for each in flights[0].events if isinstance(each, Imu)]
    for name, flight in zip(arms, flights, strict=True):
        events += [x._replace(frame=name) for x in flight.events if isinstance(x, Broadcast)]
    tags = {f"tags.{name}": arm for name, arm in arms.items()}
    flight.run(sorted(events, key=seconds), clock_model="zero", **tags)
    for off in map(flight.off, (flight.fixes[20:], flight.predictions[50:])):
        assert rms(off.tilt) < 1.6
        assert off.yaw_sigma.max() < 20
        assert (abs(off.yaw) < 4 * off.yaw_sigma).all()
        assert rms(off.place[off.time > 15]) < 0.1
        assert off.sigmas.max() < 4.5


def test_a_ground_robot_in_2d_keeps_its_given_height():
    flight = Flight(gaps=True, scene="hall").run(mode="tracking", dimensions=2, antenna_height=0.8)
    off = flight.off(flight.predictions)
    assert rms(off.place[off.time > 10]) < 0.3
    assert {(x.pose.linear[2], x.pose.covariance[2, 2]) for x in flight.predictions} == {
        (0.8, 1e-6)
    }
