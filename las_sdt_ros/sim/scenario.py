"""The simulator's parameters."""

from dataclasses import dataclass

from ..pipeline.settings import parameter
from .scenes import SCENES


@dataclass(frozen=True)
class Scenario:
    scene: str = parameter("hall", "The site and its radio.", choices=tuple(SCENES))
    seed: int = parameter(0, "Of the noise, and of the site's faults.", 0, 2**31)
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
    round_rate: float = parameter(0.0, "Rounds a second; 0 for the scene's.", 0.0, 1000.0)
    doppler: bool = parameter(True, "Whether the radio measures Doppler.")
    delay_sigma: float = parameter(0.0, "Of each anchor's unstated delay (m).", 0.0, 1e3)
    survey_sigma: float = parameter(0.0, "Of each anchor's place, on each axis (m).", 0.0, 1e3)
    obstacles: int = parameter(0, "Each lengthens the paths through it by 2 to 15 sigmas.", 0, 100)
    speed_error: float = parameter(
        0.0, "The share by which the signal is faster than the driver assumes.", -0.5, 0.5
    )
    random_slots: bool = parameter(False, "Anchors transmit at random times, packet by packet.")
    reach: float = parameter(0.0, "Beyond which nothing is heard (m); 0 for no limit.", 0.0, 1e9)
    free_clocks: bool = parameter(False, "Anchors share no clock, and give raw counter readings.")
    reboot_time: float = parameter(
        0.0, "At which such an anchor reboots (s); 0 for never.", 0.0, 1e7
    )
