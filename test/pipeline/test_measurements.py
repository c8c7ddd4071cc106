import math

import numpy as np
import pytest
from driving import ANCHORS, DW1000_WRAP, MODES, START, Drive, altered, localize, packets, run
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scenes import HALL, measure, nees

from las_sdt_ros.pipeline.anchors import Anchors
from las_sdt_ros.pipeline.events import SECOND, Broadcast, InitialPose, Reception
from las_sdt_ros.pipeline.outputs.health import SUSPECT

both_modes = pytest.mark.parametrize("mode", MODES)


def assert_right(drive, estimates, limit=0.5):
    assert all(each.valid for each in estimates), [each.reason for each in estimates]
    assert abs(drive.errors(estimates)[:, :2]).max() < limit


@both_modes
@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(
            (name, value)
            for name in ("radio_time", "toa", "toa_variance", "doppler_variance")
            for value in (math.nan, math.inf, 1e256)
        ),
        ("doppler", -math.inf),
        ("toa_variance", -1.0),
        ("anchor_position", (0.0, math.nan, 0.0)),
    ],
)
def test_a_corrupt_value_is_dropped_named_and_counted(mode, name, value):
    drive = Drive()
    rounds = drive.rounds(5)
    rounds[2] = altered(rounds[2], [3], lambda r: {name: value})
    estimates, localizer = run(rounds, mode=mode)
    assert_right(drive, estimates)
    assert [("A3" in each.reason) for each in estimates] == [False, False, True, False, False]
    assert localizer.dropped.total() == 1


def test_unknown_repeated_and_stale_receptions_are_named_and_the_rest_used():
    drive = Drive()
    old, _, new = rounds = drive.rounds(3)
    extras = [new.receptions[1]._replace(anchor_id="ghost"), new.receptions[2], old.receptions[5]]
    rounds[2] = new._replace(receptions=[*extras, *new.receptions[::-1]])
    estimate = localize(rounds)[-1]
    assert sorted(estimate.checked.ignored_ids) == ["A2", "A5", "ghost"]
    assert "unknown anchor: ghost" in estimate.reason
    np.testing.assert_allclose(estimate.fix.state, localize([new])[0].fix.state, rtol=0, atol=1e-6)


@both_modes
def test_empty_and_oversized_rounds_give_a_reason(mode):
    drive = Drive()
    good = drive.round()
    rounds = [
        good,
        drive.round(heard=[]),
        good._replace(receptions=good.receptions * 17),
        altered(drive.round(heard=[1]), [0], lambda r: {"toa": math.nan, "doppler": math.nan}),
        drive.round(),
    ]
    estimates = localize(rounds, mode=mode)
    assert [each.reason for each in estimates] == [
        "",
        "too few measurements",
        "refused: a round may hold at most 128 measurements",
        "too few measurements; corrupt or absent TOA: A1",
        "",
    ]


@both_modes
def test_reflections_and_a_doppler_spike_are_excluded_and_named(mode):
    drive = Drive()
    rounds = drive.rounds(6)
    rounds[5] = altered(
        rounds[5], [1, 6], lambda r: {"toa": r.toa + (100 if r.anchor_id == "A1" else 2)}
    )
    rounds[5] = altered(rounds[5], [4], lambda r: {"doppler": r.doppler - 40})
    estimates = localize(rounds, mode=mode)
    assert_right(drive, estimates)
    assert estimates[5].reason == "excluded TOA: A1, A6; excluded Doppler: A4"


@both_modes
@pytest.mark.parametrize("fault", ["swapped", "surveyed"])
def test_anchors_whose_residuals_stay_high_are_named(mode, fault):
    anchors, drive = list(ANCHORS), Drive()
    if fault == "swapped":
        anchors[1], anchors[4] = anchors[1]._replace(id="A4"), anchors[4]._replace(id="A1")
    else:
        anchors[1] = anchors[1]._replace(position=(601.5, 0.0, 0.0))
    estimates, localizer = run(drive.rounds(30), Anchors(anchors), mode=mode)
    assert localizer.health.troubles() == dict.fromkeys(
        ["A1", "A4"] if fault == "swapped" else ["A1"], SUSPECT
    )
    assert_right(drive, estimates[5:])


def test_a_configured_bias_is_subtracted():
    drive = Drive()
    rounds = [altered(each, [2], lambda r: {"toa": r.toa + 7}) for each in drive.rounds(3)]
    anchors = Anchors(each._replace(toa_bias=7.0 * (each.id == "A2")) for each in ANCHORS)
    assert [each.reason for each in localize(rounds, anchors=anchors)] == [""] * 3


@both_modes
@pytest.mark.parametrize("noise", [1, 2, 3])
def test_noise_above_the_stated_is_admitted(mode, noise):
    drive = Drive(wander=0.1, drift_wander=0.5, state=np.array([300, 300, 0, 0, 0, 3e3]))
    # The covariance allows for lasting errors, so it can be exact only where there are some.
    drive.delays = np.random.default_rng(0).normal(0, 0.3 * drive.sigma, 8)
    estimates, localizer = run(
        drive.rounds(250, noise=noise), mode=mode, tracking__acceleration_noise=0.1
    )
    valid = np.array([each.valid for each in estimates])
    covariances = np.array([each.fix.covariance[:2, :2] for each in estimates])
    assert valid.mean() > 0.98
    # A track allows for lasting errors, which costs up to half the sigma where there are few.
    least = 0.5 if mode == "tracking" else 1.4
    assert least < nees(drive.errors(estimates)[valid, :2], covariances[valid]).mean() < 2.9
    assert any("times the stated sigma" in each for each in localizer.commentary.warnings) == (
        noise > 1
    )


@both_modes
@pytest.mark.parametrize("factor", [-1.0, -21.6, 0.0])
def test_doppler_with_the_wrong_sign_or_unit_is_noticed_and_left_out(mode, factor):
    drive = Drive()
    rounds = [
        altered(each, range(8), lambda r: {"doppler": factor * r.doppler})
        for each in drive.rounds(30)
    ]
    estimates = localize(rounds, mode=mode)
    assert "Doppler disagrees with the change in TOA" in estimates[-1].reason
    assert_right(drive, estimates[10:], 1.0)
    valid = [each.valid for each in estimates]
    assert abs(drive.errors(estimates)[valid, :2]).max() < 1.0


def test_slots_can_stand_in_for_radio_time():
    drive = Drive()
    rounds = [
        altered(each, range(8), lambda r: {"radio_time": 0.0})
        for each in drive.rounds(9, heard=range(1, 8))
    ]
    for mode in MODES:
        assert_right(drive, localize(rounds, mode=mode, slot_interval=0.05))


@both_modes
def test_a_start_hint_and_then_the_last_fix_choose_between_mirror_solutions(mode):
    level, dt = np.column_stack((HALL[:, :2], np.full(8, 6.0))), 0.01 * np.arange(8)
    toa, doppler = measure(level, dt, [10, 8, 1, 0, 0, 0, 0, 0])
    rounds = [
        Broadcast(
            k * SECOND // 5,
            "",
            [
                Reception(str(i), k / 5 + dt[i], toa[i], 0.0, doppler[i], 0.25, tuple(level[i]))
                for i in range(8)
            ],
        )
        for k in range(4)
    ]
    rounds.insert(1, InitialPose("map", (9.0, 9.0, 0.0), (0.0, 0.0, 0.0, 1.0), 0.1))
    first, *rest = localize(rounds, anchors=Anchors(), dimensions=3, mode=mode)
    assert first.pose.covariance[2, 2] > (first.pose.linear[2] - 1) ** 2 / 2 > 1
    assert [round(each.pose.linear[2], 2) for each in rest if each.valid] == [1.0] * 3


ANY = st.floats() | st.floats(-1e3, 1e3) | st.floats(-1e14, 1e14)
DAMAGE = st.tuples(
    st.sampled_from(Reception._fields[1:6]), st.sets(st.integers(0, 7)), ANY, st.booleans()
)


@settings(max_examples=400)
@example("snapshot", 1, [("toa", {0, 1, 2, 3, 5, 6}, 49.0, False)], None, 0.0, False)
@example("tracking", 1, [("toa", {0, 1, 2, 3, 5, 6}, 49.0, False)], None, 0.0, False)
@example("tracking", 1, [("radio_time", {0, 1, 3, 4}, 846.4666998945784, False)], None, 0.0, False)
@example("tracking", 0, [("toa_variance", set(range(7)), 1e12, False)], None, 0.0, True)
@given(
    st.sampled_from(MODES),
    st.sampled_from([0, 1, 6]),
    st.lists(DAMAGE, max_size=3),
    st.none() | st.integers(-(2**31) * SECOND, 2**31 * SECOND),
    st.sampled_from([0.0, DW1000_WRAP]),
    st.booleans(),
)
def test_good_rounds_are_right_again_within_two_after_any_bad_one(
    mode, at, damage, stamp, wrap, singly
):
    drive = Drive()
    rounds = drive.rounds(at + 6)
    bad = rounds[at]
    for name, places, value, add in damage:
        bad = altered(
            bad, places, lambda r, n=name, v=value, a=add: {n: v + getattr(r, n) if a else v}
        )
    events = [packets(each) if singly else [each] for each in rounds]
    events[at] = (
        [p._replace(reception=r) for p, r in zip(events[at], bad.receptions, strict=True)]
        if singly
        else [bad]
    )
    events[at] = [
        each._replace(stamp=each.stamp if stamp is None else stamp) for each in events[at]
    ]
    estimates = localize(
        [event for each in events for event in each], mode=mode, clock_wrap_period=wrap
    )
    for each in estimates:
        assert not each.valid or np.isfinite([*each.pose.linear, *each.pose.covariance.flat]).all()
    # By their stamps, since a round may begin with any anchor while the schedule is in doubt.
    for each in estimates[-4:]:
        truth = drive.truth[0][:2] + drive.truth[0][3:5] * (each.stamp - START) / SECOND
        assert each.valid, each.reason
        assert abs(each.fix.position - truth).max() < 0.5


@pytest.mark.parametrize("variance", [1e6, 1e9])
@pytest.mark.parametrize("weak", [1, 40])
def test_a_track_that_begins_on_weak_signals_becomes_as_sure_as_any(weak, variance):
    drive = Drive()
    rounds = drive.rounds(weak + 20)
    first = [altered(x, range(5), lambda r: {"toa_variance": variance}) for x in rounds[:weak]]
    found = localize(first + rounds[weak:], mode="tracking")
    plain = localize(rounds[weak:], mode="tracking")
    assert_right(drive, found[-18:])
    assert found[-1].pose.covariance[0, 0] < 2 * plain[-1].pose.covariance[0, 0]


def test_no_table_grows_without_bound():
    drive, events = Drive(), []
    for i in range(300):
        strange = altered(
            drive.round(),
            range(8),
            lambda r, i=i: {
                "anchor_id": f"{r.anchor_id}-{i}",
                "anchor_position": ANCHORS[int(r.anchor_id[1])].position,
            },
        )
        events += [strange, *[drive.odometry()] * 10]
    _, localizer = run(events, Anchors())
    assert localizer.health.valid == 300
    assert len(localizer.health.anchors) == 256
    assert len(localizer.robot.path._waypoints) == 300


def test_a_round_with_nothing_to_spare_says_that_it_is_unchecked():
    drive = Drive()
    estimates = localize([drive.round(heard=range(3)), drive.round(heard=range(4))])
    assert [(each.valid, each.reason[:9]) for each in estimates] == [
        (True, "unchecked"),
        (True, ""),
    ]
