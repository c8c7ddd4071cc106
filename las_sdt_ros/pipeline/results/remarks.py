"""What is worth telling the user about the site, in words."""

import math

from ...core.tracking.findings import Findings
from ...core.tracking.observation import Gaussian
from ..body.frames import same_frame
from ..body.robot import Posture
from ..rounds.screening import listed
from ..settings import LIGHT_SPEED, Settings

# A finding is worth a word from this many of its own sigmas.
_SURE = 4.0
# Noise is worth one from this many times the stated sigma, and the scale from this share.
_NOISY, _SCALED = 1.5, 0.003
# So is an offset of odometry's stamps from this many seconds.
_LAGGING = 0.05

RESTARTING = "the track keeps restarting: the rounds fit no smooth path or no steady clock"


def warnings(findings: Findings, settings: Settings) -> list[str]:
    """What the user can put right."""
    kinds = (("TOA", findings.toa_factor), ("Doppler", findings.doppler_factor))
    found = [f"{kind} noise is {f:.1f} times the stated sigma" for kind, f in kinds if f > _NOISY]
    scale, variance = findings.scale
    if abs(scale) > max(_SCALED, _SURE * math.sqrt(variance)):
        found.append(f"ranges read {100 * abs(scale):.1f} % {'long' if scale > 0 else 'short'}")
        if settings.propagation_speed < LIGHT_SPEED / 2:
            found[-1] += f": the signal's speed is {true_speed(findings, settings):.1f} m/s"
    return found


def true_speed(findings: Findings, settings: Settings) -> float:
    return settings.propagation_speed / (1.0 + findings.scale.mean)


def delays(findings: Findings) -> list[str]:
    """The delays that are beyond doubt, against the others' mean, which the clock takes up."""
    known = findings.delays
    if not known:
        return []
    shared = sum(each.variance for each in known.values()) / len(known) / 4
    sure = [
        f"{name} {delay:+.2f} m"
        for name, (delay, variance) in known.items()
        if abs(delay) > max(_SURE * math.sqrt(max(variance - 3 * shared, shared)), 0.01)
    ]
    return [f"learnt delays: {listed(sure)}"] if sure else []


def lag(estimate: Gaussian) -> list[str]:
    seconds, variance = estimate
    if not abs(seconds) > max(_LAGGING, _SURE * math.sqrt(abs(variance))):
        return []
    return [f"odometry's stamps are {abs(seconds):.2f} s {'ahead' if seconds > 0 else 'behind'}"]


def frames(posture: Posture, settings: Settings) -> list[str]:
    found = []
    if posture.missing_frame:
        found.append(
            f"no transform from {settings.base_frame} to {listed([posture.missing_frame[:64]])}: "
            "the lever arm is unknown, so the pose is the antenna's, with a wider covariance"
        )
    frame = None if posture.waypoint is None else posture.waypoint.motion.frame
    known = frame is None or same_frame(frame, settings.odom_frame) or posture.in_odom is not None
    if frame and not (known or same_frame(frame, settings.map_frame)) and settings.publish_tf:
        found.append(
            f"odometry is in {listed([frame[:64]])}, not odom_frame, so no TF is published"
        )
    return found


def synchronisation(failed: list[str]) -> list[str]:
    cause = "no synchronised anchor reports them, or their positions are unknown"
    return [f"cannot be synchronised: {listed(failed)} ({cause})"] if failed else []
