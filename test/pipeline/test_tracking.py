import math
from dataclasses import replace

import numpy as np
import pytest
from driving import DW1000_WRAP, MODES, Drive, altered, localize, run
from scenes import HALL, LIGHT, SQUARE, measure, nees, rms

from las_sdt_ros.core import Round, crlb
from las_sdt_ros.pipeline.events import SECOND, Broadcast, Calibration, Reception
from las_sdt_ros.pipeline.outputs.smoothing import Smoothing

TUNED = {"mode": "tracking", "tracking__acceleration_noise": 0.3}


def wandering(seed=0, delay=0.0):
    return Drive(
        delays=np.random.default_rng(seed).normal(0, delay, 8),
        sigma=1.0,
        doppler_sigma=5.0,
        wander=0.3,
        drift_wander=0.5,
        seed=seed,
        state=np.array([300, 300, 1e8, 0, 0, 3e3]),
    )


def wrapped(broadcast):
    def change(r):
        return {"radio_time": r.radio_time % DW1000_WRAP, "toa": r.toa % (DW1000_WRAP * LIGHT)}

    return altered(broadcast, range(8), change)


def position_nees(estimates, errors):
    return nees(errors[:, :2], np.array([each.fix.covariance[:2, :2] for each in estimates])).mean()


@pytest.mark.parametrize("trial", ["plain", "wraps", "clock steps", "carry"])
@pytest.mark.parametrize(("delay", "least_nees"), [(0.0, 1.6), (0.4, 0.5)])
def test_well_under_the_bound_of_one_round_with_an_honest_covariance(trial, delay, least_nees):
    """Where no error lasts and none is assumed, it is exact. Else its sigma may be double."""
    settings = TUNED | ({} if delay else {"tracking__lasting_error": 0.0})
    errors, kept, truth = [], [], []
    for seed in range(6):
        drive, rounds = wandering(seed, delay), []
        for i in range(150):
            drive.state[2] += 3e-3 * LIGHT * (trial == "clock steps" and i % 25 == 24)
            drive.state[:2] += np.array([45, 60]) * (trial == "carry" and i == 30)
            rounds.append(wrapped(drive.round()) if trial == "wraps" else drive.round())
        wrap = DW1000_WRAP * (trial == "wraps")
        estimates = localize(rounds, clock_wrap_period=wrap, **settings)[42:]
        assert all(each.valid for each in estimates)
        errors += [*drive.errors(estimates)]
        kept, truth = kept + estimates, truth + drive.truth[42:]
    bound = crlb(Round(SQUARE, 0.05 * np.arange(8), 0.0, 1.0, 0.0, 5.0), np.array(truth))
    assert rms(np.array(errors)[:, :2]) <= 0.6 * math.sqrt(np.mean(bound[:, 0, 0] + bound[:, 1, 1]))
    assert least_nees < position_nees(kept, np.array(errors)) < 2.5


@pytest.mark.parametrize("distance", [8, 75, 200])
def test_no_fix_stays_behind_when_the_robot_is_carried(distance):
    drive = wandering()
    rounds = drive.rounds(20)
    drive.state[0] += distance
    estimates = localize(rounds + drive.rounds(10), **TUNED)[20:]
    valid = np.array([each.valid for each in estimates])
    assert valid[3:].all()
    assert abs(drive.errors(estimates)[valid, :2]).max() < 3


@pytest.mark.parametrize("mode", MODES)
def test_one_round_that_fits_another_place_gives_no_fix_there(mode):
    """As reflections can by chance."""
    drive = wandering()
    rounds = drive.rounds(20)
    for jump, count in ((40, 1), (-40, 9)):
        drive.state[0] += jump
        rounds += drive.rounds(count)
    estimates = localize(rounds, **TUNED | {"mode": mode})
    assert [i for i, each in enumerate(estimates) if not each.valid] == [20]
    assert "contradict the track" in estimates[20].reason


@pytest.mark.parametrize("anchor", range(4))
def test_a_first_round_does_not_blame_its_dopplers_for_a_reflection(anchor):
    """Without them, four TOAs fit whatever their errors."""
    first = Drive(slot=0.002).round(heard=[0, 2, 4, 6])
    first = altered(first, [anchor], lambda r: {"toa": r.toa + 8.0})
    assert not localize([first], mode="tracking")[0].valid


@pytest.mark.parametrize("mode", MODES)
def test_wraps_inside_and_between_rounds_and_a_long_gap_change_no_fix(mode):
    drive = Drive(time=DW1000_WRAP - 2.1, state=np.array([250, 200, -7000, 2, 1, 3000.0]))
    rounds = drive.rounds(20)
    drive.wait(2 * DW1000_WRAP + 0.4)
    rounds += drive.rounds(5)
    plain, other = (
        localize(rounds, mode=mode),
        localize(map(wrapped, rounds), mode=mode, clock_wrap_period=DW1000_WRAP),
    )
    assert all(each.valid and not each.checked.notes for each in other)
    np.testing.assert_allclose(drive.errors(other), drive.errors(plain), atol=1e-3)


def test_short_rounds_give_fixes_only_while_the_covariance_allows():
    drive = Drive()
    estimates = localize(
        drive.rounds(10)
        + drive.rounds(30, heard=[0])
        + drive.rounds(1, heard=[])
        + drive.rounds(2),
        mode="tracking",
    )
    valid = [each.valid for each in estimates]
    assert valid[:12] == [True] * 12
    assert valid[25:] == [False] * 16 + [True] * 2
    assert "too few anchors" in estimates[25].reason
    assert abs(drive.errors(estimates)[valid, :2]).max() < 2


def test_a_step_of_the_drift_restarts_the_clock_and_keeps_the_position():
    drive = wandering()
    rounds = drive.rounds(30)
    drive.state[5] += 600
    estimates = localize(rounds + drive.rounds(3), **TUNED)
    assert abs(drive.errors(estimates)[30:, 5]).max() < 8
    assert estimates[30].fix.covariance[0, 0] < 1.3 * estimates[29].fix.covariance[0, 0]


def test_one_calibration_counts_once():
    rounds = wandering().rounds(40)
    held = TUNED | {"tracking__learn_noise": False}
    plain = localize(rounds, **held)
    aided = localize([Calibration(rounds[0].stamp, 3000.0, 1e-4), *rounds], **held)
    assert aided[0].fix.covariance[5, 5] < 1e-3
    assert aided[-1].fix.estimator == "LAS-SDT-k"
    assert aided[-1].fix.covariance[5, 5] == pytest.approx(plain[-1].fix.covariance[5, 5], rel=1e-3)


def test_slipping_wheels_do_not_drag_the_track():
    drive, events = Drive(doppler_sigma=15.0, slot=0.005), []
    for i in range(400):
        events += [drive.odometry((3.0, 1.0) if 100 <= i < 200 else None), drive.round()]
    estimates = localize(events, mode="tracking")
    assert [estimates[i].fix.estimator for i in (90, 190, 399)] == [
        "LAS-SDT-v",
        "LAS-SDT",
        "LAS-SDT-v",
    ]
    assert "contradicts" in estimates[190].reason
    assert abs(drive.errors(estimates)[:, :2]).max() < 0.35


def test_four_anchors_with_no_doppler_can_start_a_track():
    drive = Drive(slot=0.002)
    rounds = [
        altered(each, range(4), lambda r: {"doppler": math.nan})
        for each in drive.rounds(100, heard=range(4))
    ]
    estimates = localize(rounds, mode="tracking")[20:]
    assert all(each.valid for each in estimates)
    assert abs(drive.errors(estimates)[:, :2]).max() < 0.3


@pytest.mark.parametrize(
    "change",
    [
        {"tracking__acceleration_noise": 0.31},
        {"tracking__drift_noise": 1.0},
        {"tracking__lasting_error": 0.3},
        {"tracking__lasting_error": 1.5},
    ],
    ids=str,
)
def test_a_parameter_can_change_after_large_delays_have_been_learnt(change):
    drive = wandering(delay=2.0)
    rounds = drive.rounds(200)
    found, localizer = run(rounds[:100], **TUNED)
    localizer.configure(replace(localizer.settings, **change))
    for each in rounds[100:]:
        localizer.feed(each)
    throughout = localize(rounds, **TUNED | change)
    assert all(each.valid for each in found[100:])
    errors, usual = (rms(drive.errors(each[100:])[:, :2]) for each in (found, throughout))
    assert errors < 1.3 * usual
    variance, usual = (each[-1].pose.covariance[0, 0] for each in (found, throughout))
    assert variance == pytest.approx(usual, rel=0.2)


def test_learnt_delays_do_not_run_away():
    drive = replace(wandering(seed=262, delay=0.3), sigma=0.1)
    found, localizer = run(drive.rounds(120), **TUNED)
    learnt = [each.mean for each in localizer.estimator.findings.delays.values()]
    assert max(map(abs, learnt)) < 1.5 * max(abs(drive.delays))
    assert np.hypot(*drive.errors(found[-1:])[0, :2]) < 1


def test_lasting_biases_stay_in_the_covariance():
    errors, kept = [], []
    for seed in range(12):
        drive = Drive(slot=0.002, seed=seed)
        biases = {f"A{i}": drive.rng.normal(0, 0.1) for i in range(8)}
        rounds = [
            altered(each, range(8), lambda r, b=biases: {"toa": r.toa + b[r.anchor_id]})
            for each in drive.rounds(100)
        ]
        kept += localize(rounds, mode="tracking")[-1:]
        errors += [*drive.errors(kept[-1:])]
    assert position_nees(kept, np.array(errors)) < 5


@pytest.mark.parametrize(("delay", "gain", "least_nees"), [(0.0, 0.7, 1.4), (0.4, 0.85, 0.5)])
def test_smoothing_beats_tracking_and_stays_honest(delay, gain, least_nees):
    drive = wandering(delay=delay)
    rounds = drive.rounds(200)
    drive.state[2] += 1e6
    rounds += drive.rounds(1, heard=[]) + drive.rounds(200)
    lasting = {} if delay else {"tracking__lasting_error": 0.0}
    tracked = localize(rounds, smooths=True, **TUNED, **lasting)
    valid = np.array([each.valid for each in tracked])
    smoothing = Smoothing()
    for each in tracked:
        smoothing.add(each)
    better = list(smoothing)
    errors = drive.errors(better)[valid]
    assert rms(errors[:, :2]) < gain * rms(drive.errors(tracked)[valid, :2])
    assert least_nees < position_nees([each for each in better if each.valid], errors) < 2.7


@pytest.mark.parametrize("seed", range(8))
def test_a_track_under_level_anchors_keeps_to_its_side(seed):
    rng, dt = np.random.default_rng(seed), 0.002 * np.arange(8)
    level = np.column_stack((HALL[:, :2], np.full(8, 4.0)))
    toa, doppler = measure(level, dt, [15, 10, 0.8, 0, 0, 0, 0, 0])
    rounds = [
        Broadcast(
            k * SECOND // 20,
            "",
            [
                Reception(
                    f"A{i}",
                    k / 20 + dt[i],
                    rng.normal(toa[i], 0.1),
                    0.0,
                    rng.normal(doppler[i], 15),
                    0.0,
                    tuple(level[i]),
                )
                for i in range(8)
            ],
        )
        for k in range(60)
    ]
    estimates = localize(rounds, dimensions=3, max_height=4.0, mode="tracking")
    assert all(each.fix.position[2] < 4 for each in estimates if each.valid)
    assert estimates[-1].fix.position[2] == pytest.approx(
        0.8, abs=4 * math.sqrt(estimates[-1].fix.covariance[2, 2])
    )
