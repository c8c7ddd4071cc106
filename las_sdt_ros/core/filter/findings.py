"""What a track has learnt of its site, for people to read."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field

from ..belief.labels import BLOCKED
from .observation import Gaussian
from .track import Track


@dataclass(frozen=True)
class Findings:
    """What a tracker has learnt.

    Attributes:
        delays: By anchor in reach, the metres by which its TOAs read long, and the variance.
        blocked: By anchor whose path is blocked, the metres that this adds.
        scale: The share by which all ranges read long, and its variance.
        toa_factor, doppler_factor: The noise over the stated sigma.
        acceleration_noise, drift_noise: The random walks, in m/s per root second.
        turn_scale: The share by which the robot turns more than odometry says, and its variance.
        lasting_error: The sigma of each anchor's lasting error, in stated TOA sigmas.
        range_offset: The metres by which all two-way ranges read long, and the variance.
        misfit: The sigma in metres that fixes gain while the ranges do not fit the anchors.
        is_checked: False if too few clear paths have been left to check the delays, blocked paths,
            scale and offset, which may then be no more than excuses for a wrong set-up.
        wrong_height: Whether a measured height is left out, since the ranges contradict it.
    """

    delays: dict[Hashable, Gaussian] = field(default_factory=dict)
    blocked: dict[Hashable, float] = field(default_factory=dict)
    scale: Gaussian = field(default=Gaussian(0.0, math.inf))
    toa_factor: float = 1.0
    doppler_factor: float = 1.0
    acceleration_noise: float = math.nan
    drift_noise: float = math.nan
    turn_scale: Gaussian = field(default=Gaussian(0.0, math.inf))
    lasting_error: float = 0.0
    range_offset: Gaussian = field(default=Gaussian(0.0, math.inf))
    misfit: float = 0.0
    is_checked: bool = True
    wrong_height: bool = False


def findings_of(track: Track | None) -> Findings:
    if track is None:
        return Findings()
    best, paths, delays, blocked = track.beam.at(0), track.paths, {}, {}

    def state(index: int, unit: float = 1.0) -> Gaussian:
        return Gaussian(
            float(unit * best.mean[index]), float(unit**2 * best.covariance[index, index])
        )

    for slot, (name, label) in enumerate(zip(paths.names, best.labels, strict=False)):
        if paths.in_reach[slot]:
            delays[name] = state(paths.index(slot), paths.sigmas[slot])
        if label == BLOCKED:
            blocked[name] = state(paths.index(slot) + 2).mean
    levels = track.toa.white, track.doppler.white, track.body.acceleration, track.clock.drift
    toa, doppler, acceleration, drift = (math.sqrt(each.variance) for each in levels)
    scale, turn_scale = state(track.layout.scale), state(track.body.heading.turn_scale.index)
    offset = state(track.layout.offset) if track.clock.is_zero else Gaussian(0.0, math.inf)
    noises, lasting = (toa, doppler, acceleration, drift), math.sqrt(paths.delay + paths.multipath)
    misfit = track.misfit
    doubts = math.sqrt(misfit.variance), not misfit.is_suspected(), bool(track.height.is_faulty())
    return Findings(delays, blocked, scale, *noises, turn_scale, lasting, offset, *doubts)
