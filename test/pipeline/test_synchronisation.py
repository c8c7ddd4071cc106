from dataclasses import replace

import numpy as np
import pytest
from driving import MODES
from scenes import rms
from simulated import START, SimulatedRun
from sites import ROOM, TRIALS, Trial

from las_sdt_ros.pipeline.events import SECOND, Readings

FREE = {"free_clocks": True, "round_rate": 50.0}


def changed(run, change):
    """The run's events with `change(seconds, reading)`, which may give None, on each reading."""
    for event in run.events():
        if isinstance(event, Readings):
            found = (change((event.stamp - START) / SECOND, each) for each in event.readings)
            yield event._replace(readings=[each for each in found if each])


def is_report(reading):
    return reading.listener not in ("", reading.sender)


@pytest.mark.parametrize("seed", range(2))
def test_a_hall_is_tracked_through_a_reboot(seed):
    run = SimulatedRun(replace(TRIALS["free clocks, a reboot"], dimensions=2, duration=12.0), seed)
    result = run.score("tracking")
    assert len(result.sigmas) >= 40 * 12
    assert rms(result.errors.horizontal) <= 0.09
    assert result.errors.coverage > 0.9
    assert np.diff(result.errors.time).max() < 0.2


FAULTS = {
    "no transmit times": lambda t, r, rng: r if r.listener != r.sender else None,
    "lost reports": lambda t, r, rng: None if is_report(r) and rng.random() < 0.5 else r,
    "wrong numbers": lambda t, r, rng: (
        r._replace(sequence=(r.sequence - 1) % 128) if is_report(r) and rng.random() < 0.03 else r
    ),
    "narrow counters": lambda t, r, rng: r._replace(ticks=r.ticks % 2**32, counter_bits=32),
    "a path is blocked": lambda t, r, rng: r._replace(
        ticks=r.ticks + 300 * (t > 2 and {r.sender, r.listener} == {"A1", "A4"})
    ),
    "an anchor joins": lambda t, r, rng: None if t < 2 and "A3" in (r.sender, r.listener) else r,
    "only neighbours": lambda t, r, rng: (
        None if is_report(r) and abs(int(r.sender[1]) - int(r.listener[1])) > 1 else r
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("mode", MODES)
def test_ordinary_faults_leave_every_anchor_synchronised(fault, mode):
    run, rng = SimulatedRun(Trial(faults=FREE, duration=4.0), 1), np.random.default_rng(0)
    estimates, events = [], changed(run, lambda t, r: FAULTS[fault](t, r, rng))
    localizer = run.localize(mode, estimates.append, events)
    result = run.compare(estimates)
    assert len(result.sigmas) > 120
    assert rms(result.errors.horizontal) < (0.1 if mode == "tracking" else 0.22)
    assert result.errors.coverage > 0.85
    assert None not in localizer.inlets.synchroniser.rates().values()
    assert not localizer.inlets.synchroniser.unsynchronised()


@pytest.mark.parametrize("seed", range(2))
def test_a_path_that_reads_differently_from_its_two_ends_is_not_taken_for_noise(seed):
    run, estimates = SimulatedRun(Trial(faults=FREE, duration=4.0), seed), []
    ticks = np.random.default_rng(seed).integers(-50, 50, (8, 8)).tolist()

    def skewed(_, r):
        bias = ticks[int(r.sender[1])][int(r.listener[1])] if is_report(r) else 0
        return r._replace(ticks=r.ticks + bias)

    localizer = run.localize("tracking", estimates.append, changed(run, skewed))
    assert localizer.inlets.synchroniser.clocks.variance() ** 0.5 == pytest.approx(0.1, rel=0.1)
    errors = run.compare(estimates).errors
    assert rms(errors.horizontal) < 0.09
    assert errors.coverage > 0.85


def test_an_anchor_that_nobody_overhears_is_named():
    run = SimulatedRun(Trial(faults=FREE, duration=3.0), 0)
    events = changed(run, lambda t, r: None if is_report(r) and "A5" in r[:3] else r)
    localizer = run.localize("tracking", id, events)
    assert localizer.last.valid
    assert "cannot be synchronised: A5 " in localizer.last.reason


def test_sound_with_slow_counters_works_as_radio_does():
    run = SimulatedRun(Trial(ROOM, {"free_clocks": True}, duration=60.0), 0)
    result = run.score("tracking", toa_sigma=0.01)
    assert len(result.sigmas) > 100
    assert rms(result.errors.horizontal) < 0.05
