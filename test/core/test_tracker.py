import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scenes import HALL, measure, nees, rms

from las_sdt_ros.core import Round, Tracker, VelocityAid, solve

STILL = VelocityAid(np.zeros(3), 4.0)
DT = 0.002 * np.arange(8)


def circling(count, late=0.0):
    """Times, rounds with no Doppler, and true places."""
    rng = np.random.default_rng(0)
    for time in 0.1 * np.arange(count):
        turn = np.exp(0.3j * time)
        place, velocity = 15 + 10j + 5 * turn, 1.5j * turn
        state = [place.real, place.imag, 1, 1e7 + 900 * time, velocity.real, velocity.imag, 0, 900]
        toa = rng.normal(measure(HALL, DT, state)[0], 0.1)
        toa[3] += late * (time > 5)
        yield time, Round(HALL, DT, toa, 0.1), state[:3]


def test_it_starts_with_no_guess_and_names_a_blocked_path():
    tracker, errors, covariances = Tracker(), [], []
    for time, round_, place in circling(200, late=1.2):
        fix = tracker.update(time, round_, ids="abcdefgh")
        if time > 1:
            assert fix.valid
            errors.append((fix.position - place)[:2])
            covariances.append(fix.covariance[:2, :2])
    assert rms(errors) < 0.08
    assert nees(errors, np.array(covariances)).mean() < 2.6
    assert tracker.findings.blocked == pytest.approx({"d": 1.2}, abs=0.3)


@pytest.mark.quick
def test_it_takes_one_packet_at_a_time():
    tracker = Tracker(max_height=2.5)
    for time, round_, _ in circling(60):
        for i in range(8):
            packet = Round(HALL[i : i + 1], [0.0], round_.toa[i : i + 1], 0.1)
            fix = tracker.update(time + DT[i], packet, ids=[i])
    assert fix.valid
    assert fix.position[:2] == pytest.approx([*circling(60)][-1][2][:2], abs=0.25)


@pytest.mark.quick
def test_what_is_wrong_is_named():
    tracker, (_, round_, _) = Tracker(), next(circling(1))
    assert not tracker.update(0.0, Round(HALL, DT, np.nan, 0.1)).valid
    assert tracker.update(0.1, round_).valid
    with pytest.raises(ValueError, match="8 different names"):
        tracker.update(0.2, round_, ids="aabbccdd")
    with pytest.raises(ValueError, match="earlier rounds were in 3D"):
        tracker.update(0.2, Round(HALL[:, :2], DT, round_.toa, 0.1))
    with pytest.raises(ValueError, match="clock_model must be"):
        Tracker(clock_model="none")


def test_threads_take_turns():
    tracker, interval = Tracker(), sys.getswitchinterval()

    def update(job):
        time, (_, round_, _) = job
        # Rounds of different sizes make the track replace its arrays.
        heard = slice(5 + time % 4)
        fix = tracker.update(time / 10, Round(HALL[heard], DT[heard], round_.toa[heard], 0.1))
        return fix, tracker.findings

    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(4) as pool:
            found = list(pool.map(update, enumerate(rounds := list(circling(400)))))
    finally:
        sys.setswitchinterval(interval)
    pairs = zip(found, rounds, strict=True)
    errors = [fix.position[:2] - place[:2] for (fix, _), (*_, place) in pairs if fix.valid]
    assert len(errors) > 100
    assert np.median(np.hypot(*np.transpose(errors))) < 0.3


@pytest.mark.quick
@pytest.mark.parametrize(
    "estimate", [lambda x: solve(x, velocity=STILL), lambda x: Tracker().update(0.0, x)]
)
def test_a_masked_value_is_missing(estimate):
    _, round_, _ = next(circling(1))
    absent = np.arange(8) == 2
    masked = estimate(replace(round_, toa=np.ma.array(round_.toa + 3e3 * absent, mask=absent)))
    missing = estimate(replace(round_, toa=np.where(absent, np.nan, round_.toa)))
    assert masked.valid
    assert masked.state == pytest.approx(missing.state)
    assert np.isnan(masked.toa_residuals[2])
