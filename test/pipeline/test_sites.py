"""Both modes on the physical simulator's sites, over several seeds."""

import math
from dataclasses import replace

import numpy as np
import pytest
from driving import MODES, altered
from scenes import rms
from simulated import SimulatedRun, pooled
from sites import ROOM, TRIALS, Trial

from las_sdt_ros.pipeline.anchors import Anchors
from las_sdt_ros.pipeline.events import Broadcast
from las_sdt_ros.pipeline.outputs.smoothing import Smoothing

SEEDS = range(3)


def scored(trial, mode, change=lambda event: event, **settings):
    trial = replace(trial, duration=min(trial.duration, 300.0))
    runs = (SimulatedRun(trial, seed) for seed in SEEDS)
    return pooled(run.score(mode, map(change, run.events()), **settings) for run in runs)


def on_all(change):
    return lambda each: altered(each, range(99), change) if isinstance(each, Broadcast) else each


@pytest.mark.parametrize(
    ("site", "rmse", "coverage"),
    [
        ("clean", 0.06, 0.93),
        ("clean, 3D at 10 Hz", 0.2, 0.93),
        ("no Doppler at 10 Hz", 0.07, 0.93),
        ("half the packets lost", 0.13, 0.9),
        ("obstacles", 0.15, 0.9),
        ("delays", 0.1, 0.93),
        ("obstacles, delays, 5 % spikes", 0.25, 0.8),
        ("warm air", 0.022, 0.9),
        ("slow rounds", 0.4, 0.9),
        ("100 anchors", 0.08, 0.93),
    ],
)
def test_tracking_is_accurate_and_honest(site, rmse, coverage):
    result = scored(TRIALS[site], "tracking")
    assert result.availability >= 0.97
    assert rms(result.errors.position) <= rmse
    assert result.errors.coverage >= coverage
    # Fixes are widened for the blocked paths that cannot be seen, and here all can.
    caution = 3.6 if site == "obstacles" else 1.9
    assert result.errors.sigma <= caution * rms(result.errors.horizontal)


@pytest.mark.parametrize("rate", [0.5, 10.0, 100.0])
@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("doppler", [True, False])
def test_any_rate_gives_fixes_and_a_fast_one_beats_a_round_alone(rate, dimensions, doppler):
    faults = {"round_rate": rate, "doppler": doppler}
    run = SimulatedRun(Trial(faults=faults, dimensions=dimensions, duration=200 / rate), 0)
    tracked = run.score("tracking")
    assert tracked.availability >= 0.95
    if rate >= 10:
        assert rms(tracked.errors.position) < 0.7 * rms(run.score("snapshot").errors.position)


@pytest.mark.parametrize("seed", SEEDS)
def test_two_blocked_anchors_are_named_and_cost_little(seed):
    block = on_all(lambda r: {"toa": r.toa + (r.radio_time > 5 and r.anchor_id in ("A2", "A7"))})
    run, estimates = SimulatedRun(Trial(duration=15.0), seed), []
    localizer = run.localize("tracking", estimates.append, map(block, run.events()))
    assert rms(run.compare(estimates).errors.horizontal) <= 0.07
    assert localizer.estimator.findings.blocked == pytest.approx({"A2": 1, "A7": 1}, abs=0.25)
    assert "blocked: A2, A7" in estimates[-1].reason


@pytest.mark.parametrize("seed", SEEDS)
def test_blockages_that_grow_and_fade_with_no_step_are_followed(seed):
    def swell(reception):
        start = {"A2": 4, "A7": 9}.get(reception.anchor_id, math.inf)
        excess = 1.2 * min(max(1.5 - abs(reception.radio_time - start - 6) / 4, 0), 1)
        return {"toa": reception.toa + excess}

    run, estimates, smoothing = SimulatedRun(Trial(duration=24.0), seed), [], Smoothing()
    localizer = run.localize("tracking", estimates.append, map(on_all(swell), run.events()), True)
    errors = run.compare(estimates).errors
    assert rms(errors.horizontal) <= 0.1
    assert errors.coverage >= 0.8
    assert "blocked: A2, A7" in estimates[260].reason
    assert not localizer.estimator.findings.blocked
    for each in estimates:
        smoothing.add(each)
    assert rms(run.compare(smoothing).errors.horizontal) < rms(errors.horizontal)


def test_delays_and_the_speed_of_sound_are_learnt():
    run = SimulatedRun(TRIALS["delays"], 0)
    learnt = run.localize("tracking", id).estimator.findings.delays
    errors = [learnt[f"A{i}"].mean - each for i, each in enumerate(run.simulation.site.delays)]
    assert np.std(errors) < 0.07
    localizer = SimulatedRun(TRIALS["warm air"], 0).localize("tracking", id)
    assert float(localizer.commentary.warnings[0].split()[-2]) == pytest.approx(349, abs=1)
    assert not localizer.health.troubles()


@pytest.mark.parametrize("seed", SEEDS)
def test_stated_sigmas_that_shrink_do_not_let_the_delays_run_away(seed):
    settle = on_all(lambda r: {"toa_variance": 0.2**2 if r.radio_time < 0.1 else 0.1**2})
    run, estimates = SimulatedRun(replace(TRIALS["delays"], duration=4.0), seed), []
    run.localize("tracking", estimates.append, map(settle, run.events()))
    covariances = run.compare(estimates).errors.covariance
    assert np.sqrt(covariances[10:, [0, 1], [0, 1]]).max() < 0.2


def test_anchors_out_of_reach_raise_no_warning():
    localizer = SimulatedRun(TRIALS["100 anchors"], 0).localize("tracking", id)
    assert (localizer.health.troubles(), localizer.commentary.warnings) == ({}, [])
    assert len(localizer.estimator.findings.delays) < 30


def test_a_track_that_keeps_restarting_says_so():
    runs = [SimulatedRun(Trial(faults={"still_time": still}), 0) for still in (1.0, 99.0)]
    rounds = zip(*(run.events() for run in runs), strict=True)
    hopping = [pair[i // 3 % 2] for i, pair in enumerate(rounds)]
    localizer = runs[0].localize("tracking", id, hopping[100:200], tracking__learn_noise=False)
    assert any("keeps restarting" in each for each in localizer.commentary.warnings)


@pytest.mark.parametrize(
    ("site", "valid", "rmse"),
    [
        ("15 % spikes", 0.93, 0.15),
        ("5 anchors, 5 % spikes", 0.7, 0.25),
        ("obstacles", 0.9, 0.2),
        ("no Doppler, 3D", 0.97, 0.2),
        ("random slots", 0.97, 0.2),
    ],
)
def test_snapshots_are_many_and_never_wild(site, valid, rmse):
    result = scored(TRIALS[site], "snapshot")
    assert result.availability >= valid
    assert result.errors.sigma / 1.4 <= rms(result.errors.horizontal) <= rmse
    assert result.errors.coverage >= 0.9
    assert np.count_nonzero(result.sigmas > 6) <= 1


def test_snapshot_errors_are_independent_from_round_to_round():
    errors = scored(TRIALS["clean"], "snapshot").errors.position
    for axis in errors.T[:2]:
        assert abs(np.corrcoef(axis[1:], axis[:-1])[0, 1]) < 3 / math.sqrt(len(axis))


@pytest.mark.parametrize(("trial", "factor"), [(Trial(duration=5.0), 0), (Trial(ROOM), -1)])
def test_a_zero_or_flipped_doppler_is_as_good_as_none(trial, factor):
    wrong, absent = (
        scored(trial, "snapshot", on_all(lambda r, f=f: {"doppler": f * r.doppler}))
        for f in (factor, math.nan)
    )
    assert wrong.availability > 0.9
    assert rms(wrong.errors.horizontal) < 1.3 * rms(absent.errors.horizontal)


def test_the_broadcast_order_is_learnt_whatever_the_file_says():
    run = SimulatedRun(Trial(faults={"packets": True}, duration=5.0), 0)
    run.anchors = Anchors(list(run.anchors)[::-1])
    result = run.score("snapshot")
    assert result.rounds == pytest.approx(100, abs=3)
    assert rms(result.errors.horizontal) < 0.11


@pytest.mark.parametrize("mode", MODES)
def test_three_two_way_ranges_make_a_checked_fix(mode):
    scene = Trial().scene
    trial = Trial(replace(scene, anchors=((0, 0, 3), (30, 0, 3), (15, 20, 3))), {"packet_loss": 0})
    run, rng = SimulatedRun(trial, 0), np.random.default_rng(0)

    def ranged(r):
        place = run.simulation.antenna_at(np.array([r.radio_time]))[0][0]
        distance = math.dist(place, trial.scene.anchors[int(r.anchor_id[1])])
        return {"toa": rng.normal(distance + 0.15, 0.1), "doppler": math.nan}

    rounds, estimates = map(on_all(ranged), run.events()), []
    run.localize(mode, estimates.append, rounds, clock_model="zero")
    result = run.compare(estimates)
    assert result.availability > 0.97
    assert rms(result.errors.horizontal) < 0.2
    assert result.errors.coverage > 0.9
    assert "unchecked" not in estimates[-1].reason
