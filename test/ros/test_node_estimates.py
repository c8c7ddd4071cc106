import math

import numpy as np
import pytest
from driving import MODES, ROOT, Drive, altered, circling, packets, record_with_map_to_odom, table
from scenes import LIGHT, SQUARE, rms

from las_sdt_ros.core import DriftAid, Round, VelocityAid, solve
from las_sdt_ros.io.messages import topics
from las_sdt_ros.io.messages.decoding import stamp_of, vector
from las_sdt_ros.pipeline.events import SECOND, Broadcast, Calibration, Link, Odometry
from las_sdt_ros.pipeline.frames.geometry import yaw_quaternion


def yaw_of(quaternion):
    return 2 * math.atan2(quaternion.z, quaternion.w)


def test_each_estimator_is_chosen_and_gives_the_librarys_values_and_covariance(rig):
    rig.localizer("calibration.timeout:=0.1")
    drive = Drive()
    for estimator in ("LAS-SDT", "LAS-SDT-v", "LAS-SDT-k", "LAS-SDT-vk", "LSPM-UVD"):
        aids, before = {}, []
        if "v" in estimator:
            aids["velocity"], before = VelocityAid([2, 1], 0.05**2), [drive.odometry()]
        if "k" in estimator:
            aids["drift"], before = (
                DriftAid(3000.0, 0.01),
                [*before, Calibration(drive.stamp, 3000.0, 0.01)],
            )
        broadcast = drive.round(noise=0.5)
        if estimator == "LSPM-UVD":
            broadcast = altered(broadcast, range(8), lambda r: {"doppler": math.nan})
        status = rig.solve(*before, broadcast)
        toa, doppler = np.array([(r.toa, r.doppler) for r in broadcast.receptions]).T
        fix = solve(Round(SQUARE, 0.05 * np.arange(8), toa, 0.1, doppler, 0.5), **aids)
        pose, twist, clock = (
            rig.heard[topic][-1] for topic in (topics.POSE, topics.TWIST, topics.CLOCK_STATE)
        )

        assert (status.valid, status.estimator, stamp_of(pose), pose.header.frame_id) == (
            True,
            estimator,
            broadcast.stamp,
            "map",
        )
        state = [
            *vector(pose.pose.pose.position)[:2],
            clock.offset,
            *vector(twist.twist.twist.linear)[:2],
            clock.drift,
        ]
        np.testing.assert_allclose(state, fix.state, rtol=0, atol=1e-4)
        np.testing.assert_allclose(state, drive.truth[-1], rtol=0, atol=1.5)
        for found, part in ((pose.pose, slice(0, 2)), (twist.twist, slice(3, 5))):
            np.testing.assert_allclose(
                found.covariance.reshape(6, 6)[:2, :2], fix.covariance[part, part], rtol=1e-3
            )
        np.testing.assert_allclose(clock.covariance, fix.covariance[2::3, 2::3].ravel(), rtol=1e-3)
        assert (clock.offset_seconds, clock.drift_ppm) == pytest.approx(
            (clock.offset / LIGHT, 1e6 * clock.drift / LIGHT)
        )
        np.testing.assert_allclose(status.toa_residuals, fix.toa_residuals, atol=1e-4)


def test_packets_are_solved_when_complete_or_overdue(rig):
    rig.localizer()
    drive, statuses = Drive(), rig.heard[topics.STATUS]
    whole, cut = (
        packets(drive.round()),
        packets(altered(drive.round(), [2], lambda r: {"toa": r.toa + 30})),
    )
    rig.send(*whole, cut[1], cut[0], cut[1], *cut[2:7])
    rig.until(lambda: len(statuses) == 2)
    assert [(each.valid, len(each.anchor_ids), stamp_of(each)) for each in statuses] == [
        (True, 8, whole[0].stamp),
        (True, 7, cut[0].stamp),
    ]
    assert (statuses[1].toa_excluded_ids, statuses[1].ignored_ids, statuses[1].toa_used[2]) == (
        ["A2"],
        ["A1"],
        False,
    )


@pytest.mark.parametrize("mode", MODES)
def test_a_robot_on_a_curve_gets_its_heading_and_map_to_odom(rig, mode):
    rig.localizer(f"mode:={mode}")
    events, truth = circling(45, math.radians(130), (0.72, 0.54))
    rig.solve(Link("base_link", "antenna", (0.72, 0.54, 0.0), (0.0, 0.0, 0.0, 1.0)), *events)
    poses = rig.heard[topics.POSE][75:]
    # The last odometry comes after the last round, so its transform is the last to be sent.
    last = events[-1].stamp + SECOND
    rig.until(lambda: last in [stamp_of(each.transforms[0]) for each in rig.heard[topics.TF]])
    # A fix's own transform comes after those that odometry sent again for the one before.
    links = {stamp_of(each.transforms[0]): each.transforms[0] for each in rig.heard[topics.TF]}
    errors = []
    for pose in poses:
        link, (place, yaw, in_odom) = links[stamp_of(pose) + SECOND], truth[stamp_of(pose)]
        found, turn = complex(*vector(pose.pose.pose.position)[:2]), yaw_of(link.transform.rotation)
        errors.append(abs(found - place))
        assert abs(
            math.remainder(yaw_of(pose.pose.pose.orientation) - yaw, math.tau)
        ) < math.radians(2)
        assert (link.header.frame_id, link.child_frame_id) == ("map", "odom")
        assert math.degrees(turn) == pytest.approx(130, abs=2)
        assert complex(*vector(link.transform.translation)[:2]) + in_odom * np.exp(
            1j * turn
        ) == pytest.approx(found)
    assert rms(errors) <= 0.12
    assert rig.heard[topics.STATUS][-1].estimator == "LAS-SDT-v"
    odometry = rig.heard[topics.ODOMETRY][-1]
    assert (odometry.child_frame_id, vector(odometry.twist.twist.linear)) == (
        "base_link",
        pytest.approx((2, 0, 0), abs=0.15),
    )


@pytest.mark.parametrize("mode", MODES)
def test_map_to_odom_fits_the_transform_where_the_topic_differs(rig, mode):
    """A filter's transform, turned 0.3 rad and shifted from the wheels' own pose on the topic."""

    def filtered(sample):
        place = complex(*sample.position[:2]) * np.exp(0.3j) + 4 - 2j
        yaw = 2 * math.atan2(*sample.orientation[2:]) + 0.3
        pose = (place.real, place.imag, 0.0), yaw_quaternion(yaw)
        return Link("odom", "base_link", *pose, sample.stamp)

    rig.localizer(f"mode:={mode}")
    events, truth = circling(25, 1.0, (0.72, 0.54))
    sent = {each.stamp: filtered(each) for each in events if isinstance(each, Odometry)}
    # The antenna's transform comes from a broadcaster that does not latch.
    rig.advertise(volatile := topics.TF_STATIC._replace(latched=False))
    rig.until(rig.publishers[volatile].get_subscription_count)
    mount = Link("base_link", "antenna", (0.72, 0.54, 0.0), (0.0, 0.0, 0.0, 1.0))
    for event in events:
        # One that is sent before the node has matched its publisher is lost.
        rig.publishers[volatile].publish(rig.encoder.event(mount, 0)[1])
        rig.solve(event) if isinstance(event, Broadcast) else rig.send(sent[event.stamp], event)

    def corrections():
        links = (each.transforms[0] for each in rig.heard[topics.TF])
        return {stamp_of(x) - SECOND: x.transform for x in links if x.header.frame_id == "map"}

    stamps = sorted(sent)[250:-8]
    rig.until(lambda: corrections().keys() >= set(stamps))
    found, errors = corrections(), []
    for stamp in stamps:
        turn, shift = yaw_of(found[stamp].rotation), vector(found[stamp].translation)[:2]
        place = complex(*shift) + complex(*sent[stamp].translation[:2]) * np.exp(1j * turn)
        errors.append(abs(place - truth[stamp][0]))
    assert rms(errors) <= 0.15
    assert stamps[-1] in map(stamp_of, rig.heard[topics.PREDICTED_POSE])


@pytest.mark.parametrize("mode", MODES)
def test_no_bad_message_stops_the_node(rig, mode):
    rig.localizer(f"mode:={mode}")
    drive = Drive()
    rig.solve(*drive.rounds(5))
    spoilers = [
        lambda good: altered(good, range(8), lambda r: {"toa": 1e256, "doppler_variance": -1.0}),
        lambda good: altered(good, range(4), lambda r: {"toa": r.toa + 1e12, "radio_time": 1e13}),
        lambda good: good._replace(stamp=2**31 * 10**9 - 1),
        lambda good: good._replace(stamp=-(10**18)),
        lambda good: good._replace(receptions=good.receptions * 17),
        lambda good: good._replace(receptions=good.receptions * 170),
    ]
    for spoil in spoilers:
        rig.publishers[topics.ROUND].publish(b"\x00\x01\x00\x00 not a round")
        rig.send(drive.odometry(orientation=(math.nan,) * 4), Calibration(0, math.inf, -1.0))
        status = rig.solve(spoil(drive.round()))
        assert ("at most 128" in status.reason) == (spoil in spoilers[-2:])
        assert rig.solve(*drive.rounds(2)).valid
        assert vector(rig.heard[topics.POSE][-1].pose.pose.position)[:2] == pytest.approx(
            drive.truth[-1][:2], abs=0.4
        )


@pytest.mark.parametrize("singly", ["false", "true"])
def test_offline_fixes_equal_the_live_nodes_on_the_same_bag(rig, las, rosbags, singly):
    settings = ROOT / "config/hall.yaml"
    las(
        "simulate",
        "-o",
        "run",
        "--duration",
        5,
        "-p",
        f"packets:={singly}",
        "-p",
        "lever_arm:=[0.3, 0, 0.2]",
    )
    las("solve", "run", "-o", "fixes.csv", "--params", settings)
    expected = table("fixes.csv")
    rig.localizer("use_sim_time:=true", file=settings)
    player = rig.start("play_bag", "bag:=run", file=None)
    rig.until(lambda: len(rig.heard[topics.POSE]) == len(rig.heard[topics.STATUS]) == len(expected))
    assert [each.estimator for each in rig.heard[topics.STATUS]] == [
        row["estimator"] for row in expected
    ]
    live = [
        (stamp_of(each) / 1e9, *vector(each.pose.pose.position)) for each in rig.heard[topics.POSE]
    ]
    np.testing.assert_allclose(
        live,
        [[float(row[name]) for name in ("time", "x", "y", "z")] for row in expected],
        rtol=0,
        atol=1e-5,
    )
    assert player.wait(60) == 0


def test_a_looping_bag_keeps_giving_fixes(rig, las, rosbags):
    las("simulate", "-o", "run", "--duration", 1)
    rig.localizer("use_sim_time:=true", file=ROOT / "config/hall.yaml")
    rig.start("play_bag", "bag:=run", "loop:=true", "rate:=2", file=None)
    statuses = rig.heard[topics.STATUS]
    rig.until(lambda: len(statuses) >= 60)
    assert all(each.valid for each in statuses)
    assert stamp_of(statuses[40]) == stamp_of(statuses[0])


def test_a_replay_leaves_out_the_recorded_map_to_odom(rig, rosbags, tmp_path):
    record_with_map_to_odom(tmp_path / "run")
    rig.localizer("publish_tf:=false")
    rig.start("play_bag", f"bag:={tmp_path}/run", "loop:=true", file=None)
    rig.until(lambda: len(rig.heard[topics.TF]) >= 10)
    played = {link.child_frame_id for each in rig.heard[topics.TF] for link in each.transforms}
    assert played == {"base_link"}


def test_the_calibrator_publishes_the_drift_at_rest(rig):
    rig.listen(topics.CALIBRATION)
    rig.advertise(topics.ODOM, topics.ROUND)
    rig.start("clock_calibrator")
    drive = Drive(state=np.array([250, 200, 1e8, 0, 0, -1234.0]))
    first, *_ = rig.until(
        lambda: rig.heard[topics.CALIBRATION],
        lambda: rig.send(drive.odometry(frame="odom"), drive.round()),
    )
    assert abs(first.drift + 1234) < 4 * math.sqrt(first.drift_variance) < 1
