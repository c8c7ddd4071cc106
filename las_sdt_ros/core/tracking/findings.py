"""What a track has learnt of its site, for people to read."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field

from . import noise
from .observation import Gaussian
from .state import BLOCKED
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
    """

    delays: dict[Hashable, Gaussian] = field(default_factory=dict)
    blocked: dict[Hashable, float] = field(default_factory=dict)
    scale: Gaussian = field(default=Gaussian(0.0, math.inf))
    toa_factor: float = 1.0
    doppler_factor: float = 1.0
    acceleration_noise: float = math.nan
    drift_noise: float = math.nan


def findings_of(track: Track | None) -> Findings:
    if track is None:
        return Findings()
    layout, belief, names = track.layout, track.belief, track.lasting.slots
    means, variances = belief.means[0].tolist(), belief.covariances[0].diagonal().tolist()
    delays = map(Gaussian, means[layout.delays], variances[layout.delays])
    paths = zip(names, belief.labels[0].tolist(), means[layout.excesses], strict=True)
    sources = (noise.TOA, noise.DOPPLER, noise.ACCELERATION, noise.DRIFT)
    return Findings(
        dict(zip(names, delays, strict=True)),
        {name: excess for name, label, excess in paths if label == BLOCKED},
        Gaussian(means[layout.scale], variances[layout.scale]),
        *(math.sqrt(track.site.levels.variances[each]) for each in sources),
    )
