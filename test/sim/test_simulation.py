from dataclasses import replace

import numpy as np
import pytest

from las_sdt_ros.pipeline.events import SECOND, Broadcast, Calibration, Packet, Readings
from las_sdt_ros.sim.path import follow
from las_sdt_ros.sim.scenario import Scenario
from las_sdt_ros.sim.scenes import SCENES
from las_sdt_ros.sim.simulation import Simulation


def test_velocities_are_the_derivatives_of_the_path():
    times = np.linspace(0.5, 30, 40)
    now, later = (follow(SCENES["hall"], Scenario(speed=2.0), times + shift) for shift in (0, 1e-6))
    (place, velocity), (moved, _) = (each.point((0.5, 0.2, 1.0)) for each in (now, later))
    np.testing.assert_allclose((moved - place) / 1e-6, velocity, atol=1e-4)


def test_a_run_is_seeded_in_order_and_loses_the_stated_share():
    scenario = Scenario(duration=10.0, packet_loss=0.2, packets=True)
    events = list(Simulation(scenario, 0))
    assert events == list(Simulation(scenario, 0))
    assert [time for time, _ in events] == sorted(time for time, _ in events)
    assert sum(isinstance(each, Packet) for _, each in events) == pytest.approx(
        0.8 * 1600, rel=0.04
    )
    assert not any(isinstance(each, Broadcast) for _, each in events)


@pytest.mark.parametrize(
    "radio",
    [
        {},
        {"scene": "pool", "packets": True},
        {"scene": "flight", "free_clocks": True},
        {"scene": "flight", "two_way": True, "no_answer": 0.0, "polls": 3},
    ],
)
def test_an_outage_silences_the_radio_and_nothing_else(radio):
    scenario = Scenario(duration=7.0, outage_time=3.99, **radio)
    whole, cut = (list(Simulation(replace(scenario, outage_duration=x), 0)) for x in (0.0, 2.0))
    kept = [
        (time, each)
        for time, each in whole
        if not (
            isinstance(each, Broadcast | Packet | Readings | Calibration)
            and 3.99 <= time / SECOND < 5.99
        )
    ]
    assert len(kept) < len(whole)
    # As text, because NaN differs from itself.
    assert list(map(repr, cut)) == list(map(repr, kept))
