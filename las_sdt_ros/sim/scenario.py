"""The simulator's parameters."""

import math
from dataclasses import dataclass

from ..pipeline.settings import parameter
from .scenes import SCENES


@dataclass(frozen=True)
class Scenario:
    scene: str = parameter("hall", "The site and its radio.", choices=tuple(SCENES))
    seed: int = parameter(0, "The seed of the noise and of the site's faults.", 0, 2**31)
    duration: float = parameter(0.0, "The run's length (s); 0 for no end.", 0.0, 1e7)
    speed: float = parameter(1.0, "The robot's speed, as a multiple of the scene's.", 0.0, 100.0)
    still_time: float = parameter(1.0, "How long the robot first stands still (s).", 0.0, 1e7)
    packets: bool = parameter(False, "Publish packet by packet rather than whole rounds.")
    packet_loss: float = parameter(0.03, "The share of packets that are lost.", 0.0, 1.0)
    reflections: float = parameter(0.02, "The share that are 10 to 100 sigmas late.", 0.0, 1.0)
    odometry: bool = parameter(True, "Publish wheel odometry, unless the robot flies.")
    calibration: bool = parameter(True, "Publish a clock calibration every 5 s.")
    odom_yaw: float = parameter(1.0, "The true yaw of odom in map (rad).", -7.0, 7.0)
    lever_arm: tuple[float, ...] = parameter((0.0, 0.0, 0.0), "The antenna in base_link (m).")
    frame_prefix: str = parameter("", "Put before odom, base_link, antenna and imu.")
    round_rate: float = parameter(0.0, "Rounds a second; 0 for the scene's.", 0.0, 1000.0)
    doppler: bool = parameter(True, "Whether the radio measures Doppler.")
    delay_sigma: float = parameter(0.0, "The sigma of each anchor's unstated delay (m).", 0.0, 1e3)
    survey_sigma: float = parameter(
        0.0, "The error of each anchor's place, on each axis (m).", 0.0, 1e3
    )
    obstacles: int = parameter(0, "Each lengthens the paths through it by 2 to 15 sigmas.", 0, 100)
    speed_error: float = parameter(
        0.0, "The share by which the signal is faster than the driver assumes.", -0.5, 0.5
    )
    random_slots: bool = parameter(False, "Anchors transmit at random times, packet by packet.")
    reach: float = parameter(
        0.0, "The distance beyond which nothing is heard (m); 0 for no limit.", 0.0, 1e9
    )
    free_clocks: bool = parameter(False, "Anchors share no clock, and give raw counter readings.")
    reboot_time: float = parameter(0.0, "When such an anchor reboots (s); 0 for never.", 0.0, 1e7)
    antenna_delay: float = parameter(0.0, "A delay that every anchor has in common (m).", -1e3, 1e3)
    dead_anchors: int = parameter(0, "The last so many are switched off.", 0, 1024)
    wall: bool = parameter(False, "Halves the site along x; signals pass only at its door.")
    two_way: bool = parameter(False, "A ranging kit: no clock offset, and no Doppler.")
    no_answer: float = parameter(math.inf, "What that kit sends for a lost range; inf for nothing.")
    frozen_time: float = parameter(
        0.0, "When the kit starts to repeat A0's range (s); 0 for never.", 0.0, 1e7
    )
    polls: int = parameter(1, "How often the kit gives each range before renewing it.", 1, 1000)
    resolution: float = parameter(0.0, "The step to which the kit rounds ranges (m).", 0.0, 1e3)
    warm_up: float = parameter(0.0, "How far the kit's ranges drift as it warms (m).", -1e3, 1e3)
    body_shadow: float = parameter(
        0.0, "How much too long the kit's paths from behind read (m).", 0.0, 1e3
    )
    turn_scale: float = parameter(1.0, "Odometry's turns over the true ones.", 0.1, 10.0)
    gyro_drift: float = parameter(
        0.0, "The drift of odometry's yaw rate (rad/s per second).", -1.0, 1.0
    )
    unsigned_speed: bool = parameter(False, "Odometry gives its speed with no sign.")
    halt: str = parameter(
        "parked", "What interrupts the drive.", choices=("parked", "stuck", "reversing", "lift")
    )
    halt_time: float = parameter(20.0, "When the halt begins (s).", 0.0, 1e7)
    halt_duration: float = parameter(0.0, "How long the halt lasts (s); 0 for none.", 0.0, 1e7)
    outage_time: float = parameter(20.0, "When the radio falls silent (s).", 0.0, 1e7)
    outage_duration: float = parameter(
        0.0, "How long that silence lasts (s); 0 for none.", 0.0, 1e7
    )
    imu_rate: float = parameter(
        0.0,
        "The IMU's rate (Hz); 0 for the scene's: 200 in flight, and no IMU elsewhere.",
        0.0,
        2000.0,
    )
    imu_offset: tuple[float, ...] = parameter((0.0, 0.0, 0.0), "The IMU in base_link (m).")
    imu_rpy: tuple[float, ...] = parameter((0.0, 0.0, 0.0), "Its roll, pitch and yaw there (rad).")
    imu_fault: str = parameter(
        "none",
        "Its driver gives force in g, rates in degrees, y negated, or force without gravity.",
        choices=("none", "g", "degrees", "mirrored", "no_gravity"),
    )
