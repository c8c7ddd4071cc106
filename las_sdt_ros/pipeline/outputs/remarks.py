"""What is worth telling the user about the site, in words."""

import math

from ...core.filter.facing import Facing
from ...core.filter.findings import Findings
from ...core.filter.outcome import Sides, Stance
from ...core.verdict import SURE
from ..frames.tree import same_frame
from ..rounds.screening import listed
from ..settings import LIGHT_SPEED, Settings
from .estimate import Estimate

# Noise is worth one from this many times the stated sigma, and the scale from this share.
_NOISY, _SCALED = 1.5, 0.003
# So are odometry's stamps, its turns and its gyro, from these seconds, share and rad/s.
_LAGGING, _SCRUBBING, _BIASED = 0.05, 0.05, 0.01
# So is a lever arm that nobody gave, from this many metres.
_OFF_CENTRE = 0.05
# And the distance between tags, when it is off by this factor.
_MISPLACED = 1.5

MIRRORED = (
    "odometry turns left where the ranges turn right: the anchors are mirrored "
    "(x and y are swapped, or one is negated), or the yaw rate has the wrong sign"
)
WRONG_TWIST = "odometry's twist disagrees with its poses, whose motion is used instead"
RESTARTING = "the track keeps restarting: the rounds fit no smooth path or no steady clock"
MISFIT = (
    "the ranges do not fit the anchors: run las-sdt check on a recording, to find a wrong place, "
    "id, unit or delay; or else most paths are blocked"
)


def warnings(findings: Findings, settings: Settings) -> list[str]:
    """What the user can put right."""
    kinds = (("TOA", findings.toa_factor), ("Doppler", findings.doppler_factor))
    found = [f"{kind} noise is {f:.1f} times the stated sigma" for kind, f in kinds if f > _NOISY]
    if findings.is_checked:
        found += _range_errors(findings, settings)
    elif findings.misfit or findings.blocked or _range_errors(findings, settings):
        found.append(MISFIT)
    if findings.wrong_height:
        source = "odometry's height" if settings.odometry__height else "the height on las/height"
        found.append(
            f"{source} contradicts the ranges, and is left out: it must be z in the map, "
            "which points up, so a depth is negative"
        )
    share, variance = findings.turn_scale
    if variance and abs(share) > max(_SCRUBBING, SURE * math.sqrt(abs(variance))):
        found.append(
            f"odometry turns {1 / max(1 + share, 1e-3):.2f} times as far as the robot: "
            "check its wheel separation"
        )
    return found


def _range_errors(findings: Findings, settings: Settings) -> list[str]:
    found = []
    scale, variance = findings.scale
    if abs(scale) > max(_SCALED, SURE * math.sqrt(variance)):
        found.append(f"ranges read {100 * abs(scale):.1f} % {'long' if scale > 0 else 'short'}")
        if settings.propagation_speed < LIGHT_SPEED / 2:
            found[-1] += f": the signal's speed is {true_speed(findings, settings):.1f} m/s"
    if findings.lasting_error > 2 * max(settings.tracking__lasting_error, 1.0):
        found.append(
            f"paths have lasting errors of {findings.lasting_error:.1f} times the stated sigma: "
            "run las-sdt check on a recording, and see that no body or metal shades the antenna"
        )
    offset, variance = findings.range_offset
    if abs(offset) > SURE * math.sqrt(abs(variance)):
        found.append(
            f"all ranges read {abs(offset):.2f} m {'long' if offset > 0 else 'short'}: "
            "check the antenna delay, and let the tag warm up"
        )
    return found


def anchors(troubles: dict[str, str]) -> list[str]:
    """A line for each condition, given the condition of each anchor id."""
    groups: dict[str, list[str]] = {}
    for name, condition in troubles.items():
        groups.setdefault(condition, []).append(name)
    return [
        f"{len(ids)} anchors: {condition} ({listed(ids)})"
        if len(ids) > 1
        else f"anchor {ids[0]!r}: {condition}"
        for condition, ids in groups.items()
    ]


def frozen(ids: list[str]) -> list[str]:
    advice = "check that they are powered and in reach"
    return [f"ranges that only repeat: {listed(ids)}; {advice}"] if ids else []


def level(sides: Sides | None, settings: Settings) -> list[str]:
    if sides is None or sides.doubt <= 0.1:
        return []
    if settings.dimensions == 2 or abs(sides.normal[2]) < 0.5:
        return [
            "the anchors are along one wall, so the position may be on either side of them: "
            "move one away from it"
        ]
    remedy = "bound it to one side" if settings.bounds_height else "set max_height or min_height"
    return [
        "the anchors are level, so the height may be on either side of them: "
        f"{remedy}, or dimensions: 2"
    ]


def body(stance: Stance, facing: Facing) -> list[str]:
    found = []
    lag, variance = stance.lag
    if abs(lag) > max(_LAGGING, SURE * math.sqrt(abs(variance))):
        ahead = f"odometry's stamps are {lag:.2f} s ahead"
        found.append(ahead if lag > 0 else f"the ranges' stamps are {-lag:.2f} s late")
    if stance.arm_share > 0.99 and abs(stance.arm) > _OFF_CENTRE:
        found.append(
            f"learnt lever arm: x {stance.arm.real:+.2f} m, y {stance.arm.imag:+.2f} m; "
            "give it as lever_arm, or in TF"
        )
    if not 1 / _MISPLACED < facing.stretch < _MISPLACED:
        found.append(f"the tags are {facing.stretch:.1f} times as far apart as their places say")
    if facing.reversed:
        found.append(
            "odometry drives forwards while the robot reverses: check the sign of its speed"
        )
    elif facing.slipping:
        found.append("the robot does not move as odometry says: check for wheels that slip")
    rate, variance = stance.rate
    if abs(rate) > _BIASED and variance < (_BIASED / 3) ** 2:
        found.append(f"odometry turns at {-rate:+.3f} rad/s at rest: calibrate its gyro")
    return found


def true_speed(findings: Findings, settings: Settings) -> float:
    return settings.propagation_speed / (1.0 + findings.scale.mean)


def delays(findings: Findings) -> list[str]:
    """The delays that are beyond doubt, against the others' mean, which the clock takes up."""
    known = findings.delays
    if not (known and findings.is_checked):
        return []
    shared = sum(each.variance for each in known.values()) / len(known) / 4
    sure = [
        f"{name} {delay:+.2f} m"
        for name, (delay, variance) in known.items()
        if abs(delay) > max(SURE * math.sqrt(max(variance - 3 * shared, shared)), 0.01)
    ]
    return [f"learnt delays: {listed(sure)}"] if sure else []


def frames(estimate: Estimate) -> list[str]:
    found, checked, posture, settings = [], estimate.checked, estimate.posture, estimate.settings
    if checked.is_frame_missing:
        found.append(
            f"no transform from {settings.base_frame} to {listed([checked.frame[:64]])}: "
            "until turns show the lever arm, the pose is the antenna's, with a wider covariance"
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
