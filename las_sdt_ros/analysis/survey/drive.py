"""A recording as arrays: its TOAs, and what odometry or a track says of each."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.linalg import Array
from ...core.table import PATH_COLUMNS, VX, YAW, YAW_RATE, X

# The seconds over which a change in the TOAs shows that the tag has moved.
_GLANCE = 2.0
# Radios warm up with a time constant of at most this many seconds.
_WARMING = 120.0


@dataclass(frozen=True)
class Drive:
    """There are M anchors, R rounds and N receptions, which are in the order of their rounds."""

    ids: list[str]
    listed: Array  # (M, 3) the places that the localizer would use; NaN where there is none
    dimensions: int
    height: float  # `antenna_height`
    clock_model: str
    is_acoustic: bool

    time: Array  # (R,) stamps, in seconds
    radio_time: Array  # (R,) with no wraps, and a long pause for each break
    tag: Array  # (R,)
    arm: Array  # (R, 3) on the base frame
    stretch: Array  # (R,) of odometry's path; 0 where there is none
    travel_noise: Array  # (R,) the variance that odometry states for each second (m^2/s)

    round: Array  # (N,)
    anchor: Array  # (N,)
    dt: Array  # (N,)
    toa: Array  # (N,) less the configured delays
    sigma: Array  # (N,) as stated
    odometry: Array | None = None  # (N, PATH_COLUMNS)
    track: Array | None = None  # likewise, but of the antenna, and in the frame that is wanted

    @cached_property
    def toa_sigma(self) -> float:
        return float(np.median(self.sigma))

    @cached_property
    def first(self) -> Array:
        """The first reception of each round."""
        return np.searchsorted(self.round, np.arange(len(self.time)))

    @cached_property
    def counts(self) -> Array:
        """Of the receptions in each round."""
        return np.bincount(self.round)

    @cached_property
    def extent(self) -> float:
        """The site's size, as the TOAs show it."""
        longest = np.maximum.reduceat(self.toa, self.first)
        shortest = np.minimum.reduceat(self.toa, self.first) * (self.clock_model != "zero")
        return max(float(np.quantile(longest - shortest, 0.6)), 10 * self.toa_sigma)

    @cached_property
    def coldness(self) -> Array:
        """For each reception, from 1 at the start to 0 once the radios are warm."""
        since = self.radio_time - self.radio_time.min()
        return np.exp(-since / min(max(since.max() / 3, 1.0), _WARMING))[self.round]

    @property
    def placed(self) -> dict[str, Array]:
        """The listed places by id, of the anchors that have one."""
        return {n: p for n, p in zip(self.ids, self.listed, strict=True) if np.isfinite(p[0])}

    def table(self, values: Array) -> Array:
        """The receptions' values as ``(R, M)``, with NaN where an anchor was not heard."""
        table = np.full((len(self.time), len(self.ids)), np.nan)
        table[self.round, self.anchor] = values
        return table

    def only(self, kept: Array) -> "Drive":
        """With the receptions that are marked, and the rounds that still have some."""
        rounds, numbers = np.unique(self.round[kept], return_inverse=True)
        by_round = "time", "radio_time", "tag", "arm", "stretch", "travel_noise"
        by_reception = "anchor", "dt", "toa", "sigma", "odometry", "track"
        parts = {name: getattr(self, name)[rounds] for name in by_round}
        for name in by_reception:
            parts[name] = None if getattr(self, name) is None else getattr(self, name)[kept]
        return replace(self, round=numbers, **parts)

    def of_the_heard(self) -> "Drive":
        """Without the anchors that no reception is of."""
        heard, numbers = np.unique(self.anchor, return_inverse=True)
        ids = [self.ids[i] for i in heard]
        return replace(self, ids=ids, listed=self.listed[heard], anchor=numbers)

    def mirrored(self) -> "Drive":
        """With odometry's left and right exchanged."""
        signs = np.ones(PATH_COLUMNS)
        signs[[X + 1, VX + 1, YAW, YAW_RATE]] = -1
        return replace(self, odometry=None if self.odometry is None else self.odometry * signs)

    def changes(self, seconds: float) -> tuple[Array, Array]:
        """Of each TOA since its anchor's at least that long before, and the time between them."""
        time = self.radio_time[self.round] + self.dt
        earlier = np.arange(len(time))
        for anchor in range(len(self.ids)):
            rows = np.flatnonzero(self.anchor == anchor)
            before = np.searchsorted(time[rows], time[rows] - seconds) - 1
            earlier[rows] = rows[before.clip(0)]
        return self.toa - self.toa[earlier], time - time[earlier]

    def thinned(self, most: int) -> "Drive":
        """Rounds at rest go first, so that an hour on a desk does not crowd out a minute's walk."""
        if len(self.time) <= most:
            return self
        change, between = self.changes(_GLANCE)
        usual = self.by_round(between)[self.round]
        change = np.where(abs(between - usual) < 1e-3, change, np.nan)
        moved = np.nan_to_num(self.by_round(abs(change - self.by_round(change)[self.round])))
        if self.clock_model == "zero":
            moved = np.nan_to_num(self.by_round(abs(change)))
        news = np.minimum(moved / (2 * self.toa_sigma), 1.0) ** 2
        news = np.convolve(news, np.ones(25) / 25, "same") + 0.02
        passed = np.floor(np.cumsum(news) * most / news.sum())
        kept = np.diff(passed, prepend=-1) > 0
        kept[self.round[np.unique(self.anchor, return_index=True)[1]]] = True
        return self.only(kept[self.round])

    def by_round(self, values: Array) -> Array:
        """The lower median of each round's values that are not NaN."""
        order = np.lexsort((values, self.round))
        present = np.bincount(self.round, ~np.isnan(values)).astype(int)
        return values[order[self.first + (present - 1).clip(0) // 2]]
