"""Simulated sites with the faults of real ones, for the tests and for `make score`."""

from dataclasses import dataclass, field, replace
from typing import Any

from las_sdt_ros.pipeline.settings import Settings
from las_sdt_ros.sim.scenario import Scenario
from las_sdt_ros.sim.scenes import ROOM, SCENES, Scene

_HALL = SCENES["hall"]
# A vehicle under four buoys, which turns a long way within each round.
SEA = Scene(
    anchors=((0, 0, 0), (400, 400, -2), (400, 0, -1), (0, 400, -3)),
    dimensions=2,
    slot=2.0,
    period=8.0,
    toa_sigma=0.3,
    doppler_sigma=0.05,
    centre=(200.0, 200.0, -20.0),
    reach=(70.0, 40.0),
    speed=1.5,
    propagation_speed=1500.0,
    drift_noise=1e-5,
)
# A hundred anchors 12 m apart, to be used with a limited reach.
WAREHOUSE = replace(
    _HALL,
    anchors=tuple(
        (12.0 * (i * 37 % 100 // 10), 12.0 * (i * 37 % 10), 3.0 + i % 3) for i in range(100)
    ),
    slot=0.0005,
    period=0.1,
    centre=(54.0, 54.0, 0.8),
    reach=(40.0, 25.0),
)


@dataclass(frozen=True)
class Trial:
    """A scene, what is wrong with it, and what its user would set."""

    scene: Scene = _HALL
    faults: dict[str, Any] = field(default_factory=dict)  # parameters of the simulator
    dimensions: int = 2
    duration: float = 30.0

    def scenario(self, seed: int) -> Scenario:
        plain = Scenario(odometry=False, calibration=False, reflections=0.0, duration=self.duration)
        return replace(plain, seed=seed, **self.faults)

    def settings(self, mode: str) -> Settings:
        return Settings(
            mode=mode,
            dimensions=self.dimensions,
            antenna_height=self.scene.centre[2],
            propagation_speed=self.scene.propagation_speed,
            clock_model="zero" if self.faults.get("two_way") else "running",
        )


_MISMEASURED = {"delay_sigma": 0.15, "survey_sigma": 0.03}
TRIALS = {
    "clean": Trial(),
    "clean, 3D at 10 Hz": Trial(faults={"round_rate": 10.0}, dimensions=3),
    "no Doppler at 10 Hz": Trial(faults={"round_rate": 10.0, "doppler": False}),
    "no Doppler, 3D": Trial(faults={"doppler": False}, dimensions=3),
    "half the packets lost": Trial(faults={"round_rate": 10.0, "packet_loss": 0.5}),
    "random slots": Trial(faults={"random_slots": True}),
    "15 % spikes": Trial(faults={"reflections": 0.15}),
    "5 anchors, 5 % spikes": Trial(
        replace(_HALL, anchors=_HALL.anchors[:5]), {"reflections": 0.05}
    ),
    "obstacles": Trial(faults={"obstacles": 3}, duration=60.0),
    "delays": Trial(faults=_MISMEASURED, duration=60.0),
    "obstacles, delays, 5 % spikes": Trial(
        faults={"obstacles": 3, "reflections": 0.05, **_MISMEASURED}, duration=60.0
    ),
    "warm air": Trial(ROOM, {"speed_error": 6 / 343}, duration=150.0),
    "slow rounds": Trial(SEA, {"odometry": True}, duration=600.0),
    "free clocks, a reboot": Trial(
        faults={"free_clocks": True, "round_rate": 50.0, "reboot_time": 8.0}, duration=20.0
    ),
    "100 anchors": Trial(WAREHOUSE, {"reach": 22.0}),
}
