"""The simulator's flight through the pipeline, with the truth beside each estimate."""

from functools import cache
from typing import NamedTuple

import numpy as np
from driving import ROOT, START
from gaps import Gaps, attitude_errors
from scipy.spatial.transform import Rotation

from las_sdt_ros.io import config
from las_sdt_ros.pipeline.events import SECOND, Broadcast
from las_sdt_ros.pipeline.localizer import Localizer
from las_sdt_ros.sim.scenario import Scenario
from las_sdt_ros.sim.simulation import Simulation, Truth

GAPS = Gaps()


class Off(NamedTuple):
    time: np.ndarray
    place: np.ndarray  # horizontal, in metres
    sigmas: np.ndarray  # in 3D
    tilt: np.ndarray  # in degrees, like the next two
    yaw: np.ndarray
    yaw_sigma: np.ndarray


@cache
def _simulated(scenario):
    simulation = Simulation(scenario, START)
    return simulation, [event for _, event in simulation if not isinstance(event, Truth)]


class Flight:
    def __init__(self, gaps=False, **changes):
        usual = {"scene": "flight", "duration": 30.0, "imu_rate": 50.0, "odometry": False}
        self.scenario = Scenario(**usual | changes)
        self.simulation, events = _simulated(self.scenario)
        self.events = [
            each
            for each in events
            if not (gaps and isinstance(each, Broadcast) and GAPS.hold(seconds(each)))
        ]

    def run(self, events=None, **parameters):
        given = config.load(ROOT / f"config/{self.scenario.scene}.yaml", parameters)
        self.fixes, self.predictions, self.carried = [], [], []
        outputs = self.fixes.append, self.predictions.append
        self.localizer = Localizer(*given[:2], *outputs, emit_transform=self.carried.append)
        for event in self.events if events is None else events:
            self.localizer.feed(event)
        self.localizer.flush()
        return self

    def off(self, estimates):
        estimates = [each for each in estimates if each.valid]
        time = np.array([*map(seconds, estimates)])
        true = self.simulation.base_at(time)
        place, rotation, covariance = map(np.array, zip(*(x.pose for x in estimates), strict=True))
        off = place - true.position
        nees = np.sum(off * np.linalg.solve(covariance[:, :3, :3], off[..., None])[..., 0], axis=1)
        angles = attitude_errors(Rotation.from_quat(rotation), Rotation.from_matrix(true.attitude))
        angles = np.degrees([*angles, np.sqrt(covariance[:, 5, 5])])
        return Off(time, np.hypot(*off.T[:2]), np.sqrt(nees), *angles)

    @property
    def warnings(self):
        return "; ".join(x for x in self.localizer.commentary.warnings if "IMU" in x)


def seconds(event):
    return (event.stamp - START) / SECOND
