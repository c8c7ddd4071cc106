"""A run: what the radio, the wheels and a clock calibration would report, and the truth."""

import cmath
import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, takewhile
from typing import NamedTuple

import numpy as np

from ..core import Round, predict
from ..core.linalg import Array
from ..pipeline import events
from ..pipeline.events import SECOND
from ..pipeline.frames import yaw_quaternion
from ..pipeline.settings import parameter
from .path import Moving, follow
from .scenes import SCENES

_ODOMETRY_PERIOD = 0.02
_SPEED_SIGMA, _TURN_SIGMA, _WHEEL_SCALE = 0.02, 0.005, 1.003
_CALIBRATION_PERIOD = 5.0


@dataclass(frozen=True)
class Scenario:
    scene: str = parameter("hall", "The site and its radio.", choices=tuple(SCENES))
    seed: int = parameter(0, "Of the noise.", 0, 2**31)
    duration: float = parameter(0.0, "Of the run (s); 0 for no end.", 0.0, 1e7)
    speed: float = parameter(1.0, "Of the robot, as a multiple of the scene's.", 0.0, 100.0)
    still_time: float = parameter(1.0, "For which the robot first stands still (s).", 0.0, 1e7)
    packets: bool = parameter(False, "Publish packet by packet rather than whole rounds.")
    packet_loss: float = parameter(0.03, "The share of packets that are lost.", 0.0, 1.0)
    reflections: float = parameter(0.02, "The share that are 10 to 100 sigmas late.", 0.0, 1.0)
    odometry: bool = parameter(True, "Publish wheel odometry.")
    calibration: bool = parameter(True, "Publish a clock calibration every 5 s.")
    odom_yaw: float = parameter(1.0, "The true yaw of odom in map (rad).", -7.0, 7.0)
    lever_arm: tuple[float, ...] = parameter((0.0, 0.0, 0.0), "The antenna in base_link (m).")
    frame_prefix: str = parameter("", "Put before odom, base_link and antenna.")


class Truth(NamedTuple):
    base: events.Odometry  # in the map frame


Simulated = (
    events.Broadcast
    | events.Packet
    | events.Odometry
    | events.Calibration
    | events.StaticTransform
    | Truth
)


class Simulation:
    """Iterates over pairs of a time of arrival and an event, in order."""

    def __init__(self, scenario: Scenario, start: int, with_anchors: bool = False) -> None:
        self._scenario, self._scene = scenario, SCENES[scenario.scene]
        self._start, self._with_anchors = start, with_anchors
        self._odom, self._base, self._antenna = (
            scenario.frame_prefix + name for name in ("odom", "base_link", "antenna")
        )

    def __iter__(self) -> Iterator[tuple[int, Simulated]]:
        scenario = self._scenario
        x, y, z = scenario.lever_arm
        yield (
            self._start,
            events.StaticTransform(self._base, self._antenna, (x, y, z), yaw_quaternion(0)),
        )
        radio, wheels = map(np.random.default_rng, np.random.SeedSequence(scenario.seed).spawn(2))
        sources = [self._wheels(wheels)] * scenario.odometry + [self._radio(radio)]
        yield from heapq.merge(*sources, key=lambda pair: pair[0])

    def _ticks(self, period: float) -> Iterator[float]:
        end = self._scenario.duration or math.inf
        return takewhile(lambda time: time < end - 1e-9, (i * period for i in count()))

    def _stamp(self, time: float) -> int:
        return self._start + round(time * SECOND)

    def _at(self, times: Array) -> Moving:
        scenario = self._scenario
        return follow(self._scene, scenario.speed * self._scene.speed, scenario.still_time, times)

    def _radio(self, rng: np.random.Generator) -> Iterator[tuple[int, Simulated]]:
        scene, scenario, m = self._scene, self._scenario, len(self._scene.anchors)
        offset, drift = rng.uniform(-1, 1, 2) * (1.0, 20e-6) * scene.propagation_speed
        dt = scene.slot * np.arange(m)
        # Each reception is a round of one anchor, so that the robot can curve within the round.
        singly = Round(np.array(scene.anchors)[:, None], 0.0, 0.0, 1.0)
        calibrated = -math.inf
        for time in self._ticks(scene.period):
            stamp, moving = self._stamp(time), self._at(time + dt)
            yield (
                stamp,
                Truth(self._report(stamp, "map", moving.position[0], moving.yaw[0], moving)),
            )
            if scenario.calibration and time - calibrated >= _CALIBRATION_PERIOD:
                sigma, calibrated = scene.doppler_sigma / 10, time
                yield stamp, events.Calibration(stamp, drift + rng.normal(0, sigma), sigma**2)
            position, velocity = moving.point(scenario.lever_arm)
            states = np.column_stack((position, offset + drift * dt, velocity, np.full(m, drift)))
            toa, doppler = (each[:, 0] for each in predict(singly, states))
            late = (rng.random(m) < scenario.reflections) * rng.uniform(10, 100, m)
            toa = toa + scene.toa_sigma * (rng.normal(size=m) + late)
            doppler = doppler + scene.doppler_sigma * rng.normal(size=m)
            packets = [
                events.Packet(
                    self._stamp(time + dt[i]),
                    self._antenna,
                    events.Reception(
                        scene.ids[i],
                        float(time + dt[i]),
                        float(toa[i]),
                        scene.toa_sigma**2,
                        float(doppler[i]),
                        scene.doppler_sigma**2,
                        scene.anchors[i] if self._with_anchors else None,
                    ),
                )
                for i in np.flatnonzero(rng.random(m) >= scenario.packet_loss)
            ]
            if scenario.packets:
                yield from ((packet.stamp, packet) for packet in packets)
            elif packets:
                receptions = [packet.reception for packet in packets]
                yield (
                    packets[-1].stamp,
                    events.Broadcast(packets[0].stamp, self._antenna, receptions),
                )
            change = rng.normal(0, scene.drift_noise * math.sqrt(scene.period))
            offset, drift = offset + (drift + change / 2) * scene.period, drift + change

    def _wheels(self, rng: np.random.Generator) -> Iterator[tuple[int, Simulated]]:
        """The pose is the integral of the noisy twist, so it drifts as a real one does."""
        place, yaw = 0j, float(self._at(np.zeros(1)).yaw[0]) - self._scenario.odom_yaw
        variances = np.square([_SPEED_SIGMA] * 3 + [_TURN_SIGMA] * 3)
        last = None
        for time in self._ticks(_ODOMETRY_PERIOD):
            moving = self._at(np.array([time]))
            speed, rate = float(np.linalg.norm(moving.velocity)), float(moving.yaw_rate[0])
            if speed:
                speed = speed * _WHEEL_SCALE + rng.normal(0, _SPEED_SIGMA)
                rate += rng.normal(0, _TURN_SIGMA)
            if last is not None:
                turn = (rate + last[1]) / 2 * _ODOMETRY_PERIOD
                place += cmath.rect((speed + last[0]) / 2 * _ODOMETRY_PERIOD, yaw + turn / 2)
                yaw += turn
            stamp, last = self._stamp(time), (speed, rate)
            exact = self._report(
                stamp, self._odom, np.array([place.real, place.imag, 0.0]), yaw, moving
            )
            yield (
                stamp,
                exact._replace(
                    linear=(speed, 0.0, 0.0),
                    angular=(0.0, 0.0, rate),
                    twist_covariance=np.diag(variances).ravel().tolist(),
                ),
            )

    def _report(
        self, stamp: int, frame: str, place: Array, yaw: float, moving: Moving
    ) -> events.Odometry:
        x, y, z = place.tolist()
        twist = (
            (float(np.linalg.norm(moving.velocity[0])), 0.0, 0.0),
            (0.0, 0.0, float(moving.yaw_rate[0])),
        )
        return events.Odometry(stamp, frame, self._base, (x, y, z), yaw_quaternion(yaw), *twist)
