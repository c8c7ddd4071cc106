"""Odometry and frames as robots publish them."""

import math
from dataclasses import replace

import numpy as np
import pytest
from driving import MODES
from scenes import rms
from simulated import START, SimulatedRun
from sites import SEA, Trial

from las_sdt_ros.pipeline.events import SECOND, Broadcast, Height, Link, Odometry
from las_sdt_ros.pipeline.frames.geometry import yaw_quaternion
from las_sdt_ros.pipeline.frames.tree import FrameTree
from las_sdt_ros.pipeline.localizer import Localizer

both_modes = pytest.mark.parametrize("mode", MODES)
ARM, NOWHERE, UPSIDE_DOWN = (0.4, 0.0, 0.0), (0.0, 0.0, 0.0), (1.0, 0.0, 0.0, 0.0)
RUN = SimulatedRun(Trial(faults={"odometry": True, "lever_arm": ARM}, duration=15.0), 0)
MOUNT, *EVENTS = (e for e in RUN.events() if not (isinstance(e, Link) and e.parent == "odom"))


def yaw_of(quaternion):
    return 2 * math.atan2(*quaternion[2:])


def with_odometry(change):
    return [MOUNT, *(change(each) if isinstance(each, Odometry) else each for each in EVENTS)]


def ned():
    def flipped(o):
        (x, y, z), yaw = o.position, yaw_of(o.orientation)
        turned = {"orientation": yaw_quaternion(-yaw), "angular": (0.0, 0.0, -o.angular[2])}
        return o._replace(frame="odom_ned", child_frame="frd", position=(x, -y, -z), **turned)

    pairs = (("odom", "odom_ned"), ("base_link", "frd"))
    return [Link(*pair, NOWHERE, UPSIDE_DOWN) for pair in pairs] + with_odometry(flipped)


def reset():
    at = next(o for o in EVENTS if isinstance(o, Odometry) and o.stamp >= START + 8 * SECOND)

    def restarted(o):
        yaw = yaw_of(at.orientation)
        place = (complex(*o.position[:2]) - complex(*at.position[:2])) * np.exp(-1j * yaw)
        facing = yaw_quaternion(yaw_of(o.orientation) - yaw)
        new = o._replace(position=(place.real, place.imag, 0.0), orientation=facing)
        return o if o.stamp < at.stamp else new

    return with_odometry(restarted)


def twist_in_odom(o):
    velocity = o.linear[0] * np.exp(1j * yaw_of(o.orientation))
    return o._replace(linear=(velocity.real, velocity.imag, 0.0))


def as_transform(o):
    return Link(o.frame, o.child_frame, o.position, o.orientation, o.stamp)


CASES = {
    "good": (lambda: [MOUNT, *EVENTS], ""),
    "ned": (ned, ""),
    "antenna on tf": (lambda: [x for e in EVENTS for x in (MOUNT._replace(stamp=e.stamp), e)], ""),
    "reset": (reset, ""),
    "arrives late": (
        lambda: [MOUNT, *sorted(EVENTS, key=lambda e: e.stamp + 3e8 * isinstance(e, Odometry))],
        "",
    ),
    "no twist": (
        lambda: with_odometry(lambda o: o._replace(linear=NOWHERE, angular=NOWHERE)),
        "twist disagrees",
    ),
    "twist in odom": (lambda: with_odometry(twist_in_odom), "twist disagrees"),
    "only a transform": (lambda: with_odometry(as_transform), ""),
}


def settled(events, mode):
    """The valid estimates from 5 s to 14.5 s, and their errors of place, yaw and velocity."""
    estimates = []
    RUN.localize(mode, estimates.append, events)
    kept = [each for each in estimates if each.valid and 5 < (each.stamp - START) / SECOND < 14.5]
    assert len(kept) > 185
    truth = RUN.simulation.base_at(np.array([each.stamp - START for each in kept]) / SECOND)
    yaws = np.angle(np.exp(1j * ([yaw_of(each.pose.angular) for each in kept] - truth.yaw)))
    places = [each.pose.linear for each in kept] - truth.position
    return kept, places, yaws, [each.twist.linear for each in kept] - truth.velocity


@both_modes
@pytest.mark.parametrize("case", CASES)
def test_it_is_as_good_as_plain_odometry(case, mode):
    events, words = CASES[case]
    estimates, places, yaws, velocities = settled(events(), mode)
    assert rms(places) < (0.045 if mode == "tracking" else 0.11)
    assert math.degrees(abs(yaws).max()) < 2.5
    assert rms(velocities) < 0.15
    assert words in estimates[-1].reason
    assert words or "odometry" not in estimates[-1].reason


@both_modes
def test_stamps_that_are_off_are_named_and_covered(mode):
    events = with_odometry(lambda o: o._replace(stamp=o.stamp + 3 * SECOND // 10))
    estimates, _, yaws, _ = settled(events, mode)
    assert rms(yaws / np.sqrt([each.pose.covariance[5, 5] for each in estimates])) < 2
    assert "odometry's stamps are 0." in estimates[-1].reason


@both_modes
def test_a_lever_arm_that_cannot_be_found_is_named_and_covered(mode):
    estimates, places, _, _ = settled(EVENTS, mode)
    assert "no transform from base_link to antenna" in estimates[-1].reason
    assert rms(places) < math.sqrt(estimates[-1].pose.covariance[:2, :2].trace())


@both_modes
@pytest.mark.parametrize("own_topic", [True, False])
def test_depth_gives_a_fix_under_four_level_buoys(mode, own_topic):
    scene = replace(SEA, slot=0.1, period=1.0)
    run, events = SimulatedRun(Trial(scene, {"odometry": True}, 3, 60.0), 0), []
    for each in run.events():
        if isinstance(each, Odometry):
            deep = each._replace(position=(*each.position[:2], -20.0))
            each = Height(each.stamp, -20.0, 0.0) if own_topic else deep
        events.append(each)
    result = run.score(mode, events, odometry__height=not own_topic)
    assert result.availability > 0.9
    assert rms(result.errors.position) < 0.6


def test_odometry_carries_the_pose_on_until_it_is_no_longer_known():
    end, predictions = START + 7 * SECOND, []
    settings = replace(RUN.trial.settings("tracking"), tracking__max_sigma=0.3)
    localizer = Localizer(settings, RUN.anchors, id, predictions.append)
    for event in (MOUNT, *EVENTS):
        if not (isinstance(event, Broadcast) and event.stamp > end):
            localizer.feed(event)
    later = [each for each in predictions if each.stamp > end + SECOND // 10]
    variances = [each.pose.covariance[:2, :2].trace() for each in later]
    truth = RUN.simulation.base_at(np.array([each.stamp - START for each in later]) / SECOND)
    errors = np.linalg.norm([each.pose.linear for each in later] - truth.position, axis=1)
    assert 0.29**2 < variances[-1] <= 0.3**2
    assert variances[0] < variances[50] < variances[-1]
    assert (errors < 3 * np.sqrt(variances)).all()
    assert all(each.map_to_odom for each in later)


def test_the_frame_tree_is_bounded():
    tree = FrameTree()
    links = (Link("odom", f"frame{i}", NOWHERE, yaw_quaternion(0), i) for i in range(2000))
    assert sum(map(tree.add, links)) == 1024
