"""A run: what the radio, the wheels, an IMU and a clock calibration report, and the truth."""

import cmath
import heapq
import math
from collections.abc import Iterator
from itertools import count, takewhile
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from ..core.linalg import Array
from ..pipeline import events
from ..pipeline.events import SECOND
from ..pipeline.frames.geometry import yaw_quaternion
from .flight import Flying, soar
from .free_running import FreeAnchors
from .imu import Sensor
from .kit import Kit
from .path import Moving, follow
from .radio import Arrivals, Crystal, fly
from .scenario import Scenario
from .scenes import SCENES, Scene
from .site import Site

_ODOMETRY_PERIOD = 0.02
_SPEED_SIGMA, _TURN_SIGMA, _WHEEL_SCALE = 0.02, 0.005, 1.003
_CALIBRATION_PERIOD = 5.0


class Truth(NamedTuple):
    base: events.Odometry  # in the map frame


Simulated = (
    events.Broadcast
    | events.Packet
    | events.Readings
    | events.Odometry
    | events.Imu
    | events.Calibration
    | events.Link
    | Truth
)


class Simulation:
    """Iterates over pairs of a time of arrival and an event, in order."""

    def __init__(
        self, scenario: Scenario, start: int, with_anchors: bool = False, scene: Scene | None = None
    ) -> None:
        """`scene` takes the place of the one that the scenario names."""
        self._scenario, self._scene = scenario, scene or SCENES[scenario.scene]
        *self._seeds, of_site, self._imu_seed = np.random.SeedSequence(scenario.seed).spawn(4)
        self.site = Site(self._scene, scenario, np.random.default_rng(of_site))
        self._period = 1 / scenario.round_rate if scenario.round_rate else self._scene.period
        self.imu_rate = scenario.imu_rate or self._scene.imu_rate  # 0 if there is no IMU
        self._start, self._with_anchors = start, with_anchors
        self._odom, self._base, self._antenna = (
            scenario.frame_prefix + name for name in ("odom", "base_link", "antenna")
        )

    def __iter__(self) -> Iterator[tuple[int, Simulated]]:
        scenario = self._scenario
        x, y, z = scenario.lever_arm
        yield (
            self._start,
            events.Link(self._base, self._antenna, (x, y, z), yaw_quaternion(0)),
        )
        radio, wheels = map(np.random.default_rng, self._seeds)
        sources = [self._wheels(wheels)] * (scenario.odometry and not self._scene.flies) + [
            (self._readings if scenario.free_clocks else self._radio)(radio)
        ]
        if self.imu_rate:
            sources.append(self._imu(np.random.default_rng(self._imu_seed)))
        yield from heapq.merge(*sources, key=lambda pair: pair[0])

    def _ticks(self, period: float) -> Iterator[float]:
        end = self._scenario.duration or math.inf
        return takewhile(lambda time: time < end - 1e-9, (i * period for i in count()))

    def _stamp(self, time: float) -> int:
        return self._start + round(float(time) * SECOND)

    def _is_silent(self, stamp: int) -> bool:
        begin = self._scenario.outage_time
        return self._stamp(begin) <= stamp < self._stamp(begin + self._scenario.outage_duration)

    def base_at(self, times: Array) -> Moving | Flying:
        """`times` are seconds from the start."""
        return (soar if self._scene.flies else follow)(self._scene, self._scenario, times)

    def antenna_at(self, times: Array) -> tuple[Array, Array]:
        return self.base_at(times).point(self._scenario.lever_arm)

    def _truth(self, time: float) -> tuple[int, Simulated]:
        stamp, moving = self._stamp(time), self.base_at(np.array([time]))
        if isinstance(moving, Flying):
            position, velocity, _, axes, rate = (each[0] for each in moving)
            pose = tuple(position.tolist()), tuple(Rotation.from_matrix(axes).as_quat().tolist())
            twist = tuple((velocity @ axes).tolist()), tuple(rate.tolist())
            return stamp, Truth(events.Odometry(stamp, "map", self._base, *pose, *twist))
        return stamp, Truth(self._report(stamp, "map", moving.position[0], moving.yaw[0], moving))

    def _imu(self, rng: np.random.Generator) -> Iterator[tuple[int, Simulated]]:
        sensor, frame = Sensor(self._scenario, self.base_at), self._scenario.frame_prefix + "imu"
        (x, y, z), rotation = self._scenario.imu_offset, tuple(sensor.mounting.as_quat().tolist())
        yield self._start, events.Link(self._base, frame, (x, y, z), rotation)
        samples = sensor.samples(
            self._ticks(1 / self.imu_rate), self.imu_rate, self._scene.flies, rng
        )
        for time, (ax, ay, az, wx, wy, wz) in samples:
            stamp = self._stamp(time)
            yield stamp, events.Imu(stamp, frame, (ax, ay, az), (wx, wy, wz))

    def _radio(self, rng: np.random.Generator) -> Iterator[tuple[int, Simulated]]:
        scene, scenario, m = self._scene, self._scenario, len(self._scene.anchors)
        speed = scene.propagation_speed
        clock, calibrated = Crystal(rng, scene.drift_noise / speed), -math.inf
        period = self._period
        slots = min(scene.slot, period / m) * np.arange(m)
        first_offset, kit = clock.offset, Kit(scenario, scene.toa_sigma, rng)
        # Sound from a far anchor may be overtaken by that of the next round.
        in_flight: list[tuple[int, int, Simulated]] = []
        order = count()
        for time in self._ticks(period):
            while in_flight and in_flight[0][0] <= self._stamp(time):
                yield heapq.heappop(in_flight)[::2]
            clock.advance(time)
            sent = time + (rng.uniform(0, period, m) if scenario.random_slots else slots)
            arrivals = fly(self.site, np.arange(m), sent, self.antenna_at)
            found = [self._truth(arrivals.time.min())]
            if (
                scenario.calibration
                and not scenario.two_way
                and time - calibrated >= _CALIBRATION_PERIOD
            ):
                sigma, calibrated, stamp = scene.doppler_sigma / 10, time, self._stamp(time)
                drift = speed * clock.rate / (1 + clock.rate) + rng.normal(0, sigma)
                if not self._is_silent(stamp):
                    found.append((stamp, events.Calibration(stamp, drift, sigma**2)))
            packets = self._receive(arrivals, clock, first_offset, kit, rng)
            packets = [each for each in packets if not self._is_silent(each.stamp)]
            if scenario.packets or scenario.random_slots:
                found += [(packet.stamp, packet) for packet in packets]
            elif packets:
                whole = [packet.reception for packet in packets]
                found.append(
                    (packets[-1].stamp, events.Broadcast(packets[0].stamp, self._antenna, whole))
                )
            for stamp, event in found:
                heapq.heappush(in_flight, (stamp, next(order), event))
        yield from (each[::2] for each in sorted(in_flight))

    def _readings(self, rng: np.random.Generator) -> Iterator[tuple[int, Simulated]]:
        anchors = FreeAnchors(self._scene, self._scenario, self.site, rng)
        for start in self._ticks(self._period):
            yield self._truth(start)
            for time, readings, place in anchors.round(start, self._period, self.antenna_at):
                announced = [(readings[0].sender, place)] * self._with_anchors
                stamp, rate = self._stamp(time), anchors.tick_rate
                if not self._is_silent(stamp):
                    yield stamp, events.Readings(stamp, self._antenna, readings, announced, rate)

    def _receive(
        self, arrivals: Arrivals, clock: Crystal, origin: float, kit: Kit, rng: np.random.Generator
    ) -> list[events.Packet]:
        """What the driver reports, with the speed that it assumes."""
        scene, scenario, m = self._scene, self._scenario, len(arrivals.time)
        assumed, error = scene.propagation_speed, clock.error(arrivals.time)
        late = (rng.random(m) < scenario.reflections) * rng.uniform(10, 100, m)
        toa = assumed * (arrivals.path / self.site.speed + error)
        toa += scene.toa_sigma * (rng.normal(size=m) + late)
        # The received frequency is (1 - receding / speed) / (1 + rate) times the nominal one.
        doppler = assumed * (arrivals.receding / self.site.speed + clock.rate) / (1 + clock.rate)
        doppler += scene.doppler_sigma * rng.normal(size=m) + (0 if scenario.doppler else math.nan)
        heard = rng.random(m) >= scenario.packet_loss
        heard &= (arrivals.path < (scenario.reach or math.inf)) & arrivals.reaches
        if scenario.two_way:
            base = self.base_at(arrivals.time)
            sights = (self.site.anchors - base.position)[:, :2].dot((1, 1j))
            paths = arrivals.path * assumed / self.site.speed + scene.toa_sigma * late
            toa = kit.read(arrivals.time[0], paths, -np.cos(np.angle(sights) - base.yaw), heard)
            heard, doppler = ~np.isnan(toa), doppler * math.nan
        return [
            events.Packet(
                self._stamp(arrivals.time[i]),
                self._antenna,
                events.Reception(
                    f"A{i}",
                    float(arrivals.time[i] + (error[i] - origin)),
                    float(toa[i]),
                    scene.toa_sigma**2,
                    float(doppler[i]),
                    scene.doppler_sigma**2,
                    scene.anchors[i] if self._with_anchors else None,
                ),
            )
            for i in np.argsort(arrivals.time)
            if heard[i]
        ]

    def _wheels(self, rng: np.random.Generator) -> Iterator[tuple[int, Simulated]]:
        """The pose is the integral of the noisy twist, so it drifts as a real one does."""
        place, yaw = 0j, float(self.base_at(np.zeros(1)).yaw[0]) - self._scenario.odom_yaw
        variances = np.square([_SPEED_SIGMA] * 3 + [_TURN_SIGMA] * 3)
        last = None
        for time in self._ticks(_ODOMETRY_PERIOD):
            moving = follow(self._scene, self._scenario, np.array([time]))
            speed, rate = self._wheel_readings(time, moving, rng)
            if last is not None:
                turn = (rate + last[1]) / 2 * _ODOMETRY_PERIOD
                place += cmath.rect((speed + last[0]) / 2 * _ODOMETRY_PERIOD, yaw + turn / 2)
                yaw += turn
            stamp, last = self._stamp(time), (speed, rate)
            exact = self._report(
                stamp, self._odom, np.array([place.real, place.imag, 0.0]), yaw, moving
            )
            yield stamp, events.Link(self._odom, self._base, *exact[3:5], stamp)
            yield (
                stamp,
                exact._replace(
                    linear=(speed, 0.0, 0.0),
                    angular=(0.0, 0.0, rate),
                    twist_covariance=np.diag(variances).ravel().tolist(),
                ),
            )

    def _wheel_readings(
        self, time: float, moving: Moving, rng: np.random.Generator
    ) -> tuple[float, float]:
        scenario, (speed, *_) = self._scenario, _in_body(moving)
        rate = float(moving.yaw_rate[0]) * scenario.turn_scale
        if scenario.halt == "stuck" and 0 < time - scenario.halt_time < scenario.halt_duration:
            speed = max(speed, scenario.speed * self._scene.speed / 2)
        if speed:
            speed = speed * _WHEEL_SCALE + rng.normal(0, _SPEED_SIGMA)
        if speed or scenario.gyro_drift:
            rate += rng.normal(scenario.gyro_drift * time, _TURN_SIGMA)
        return abs(speed) if scenario.unsigned_speed else speed, rate

    def _report(
        self, stamp: int, frame: str, place: Array, yaw: float, moving: Moving
    ) -> events.Odometry:
        x, y, z = place.tolist()
        twist = _in_body(moving), (0.0, 0.0, float(moving.yaw_rate[0]))
        return events.Odometry(stamp, frame, self._base, (x, y, z), yaw_quaternion(yaw), *twist)


def _in_body(moving: Moving) -> events.Vector:
    """The first velocity, in the base frame."""
    x, y, z = moving.velocity[0].tolist()
    return x * math.cos(moving.yaw[0]) + y * math.sin(moving.yaw[0]), 0.0, z
