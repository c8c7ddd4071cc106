"""The accuracy that a layout of anchors allows, before any is mounted."""

from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

import numpy as np

from ..core import Round
from ..core.filter.initiator import ZERO_OFFSET_SIGMAS
from ..core.linalg import Array
from ..core.solver.bounds import bound_with_priors
from .plotting import draw_anchors, figure

# Anchors that spread less than this share of their length across it lie in a plane or line.
_THIN = 0.03
_HEADINGS = np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])
# The search for a slot order tries about this many receptions' worth of orders.
_EFFORT = 24_000
_WORTHWHILE = 0.98


@dataclass(frozen=True, eq=False)
class Proposal:
    anchors: Array  # (M, 3), in slot order
    dimensions: int
    height: float
    toa_sigma: float
    doppler_sigma: float | None
    slot_interval: float
    speed: float
    clock_model: str = "running"

    def grid(self, cells: int) -> tuple[Array, Array]:
        """The centres of cells over the anchors' bounding box, along x and along y."""
        low, high = self.anchors[:, :2].min(axis=0), self.anchors[:, :2].max(axis=0)
        extent = np.maximum(high - low, max(0.25 * (high - low).max(), 1e-3))
        x, y = ((low + high) / 2 + ((np.arange(cells) + 0.5) / cells - 0.5)[:, None] * extent).T
        return x, y

    def bound(self, cells: int, order: Array | None = None) -> Array:
        """The least position RMSE in each cell, in the worst of four directions of travel."""
        n, m = self.dimensions, len(self.anchors)
        states = np.zeros((len(_HEADINGS), cells, cells, 2 * n + 2))
        states[..., 2] = self.height
        states[..., 0], states[..., 1] = np.meshgrid(*self.grid(cells))
        states[..., n + 1 : n + 3] = self.speed * _HEADINGS[:, None, None]
        round_ = Round(
            self.anchors if order is None else self.anchors[order],
            self.slot_interval * np.arange(m),
            0.0,
            self.toa_sigma,
            None if self.doppler_sigma is None else 0.0,
            self.doppler_sigma,
            antenna_height=self.height if n == 2 else None,
        )
        priors = np.full(2 * n + 2, np.inf)
        if self.clock_model == "zero":
            # As the localizer has it: a small offset, no drift, and a speed that is plausible.
            priors[n], priors[-1] = (ZERO_OFFSET_SIGMAS * self.toa_sigma) ** 2, 1e-12
            priors[n + 1 : -1] = max(self.speed, 1.0) ** 2
        bounds = bound_with_priors(round_, states.reshape(-1, 2 * n + 2), priors)
        variances = np.trace(bounds[:, :n, :n], axis1=1, axis2=2)
        return np.sqrt(variances.reshape(-1, cells, cells).max(axis=0))

    def better_order(self) -> Array | None:
        """A slot order with a clearly lower bound, if swapping pairs finds one."""

        def score(order: Array) -> float:
            return float(np.exp(np.log(np.minimum(self.bound(6, order), 1e12)).mean()))

        m = len(self.anchors)
        order = np.arange(m)
        best = present = score(order)
        pairs = np.random.default_rng(0).permutation(list(combinations(range(m), 2)))
        since_gain = 0
        for attempt in range(_EFFORT // m):
            if since_gain == len(pairs):
                break
            trial, pair = order.copy(), pairs[attempt % len(pairs)]
            trial[pair] = order[pair[::-1]]
            since_gain += 1
            if (found := score(trial)) < 0.9999 * best:
                order, best, since_gain = trial, found, 0
        return order if best < _WORTHWHILE * present else None


def _is_thin(points: Array) -> bool:
    spreads = np.sqrt(abs(np.linalg.eigvalsh(np.cov(points.T, bias=True))))
    return bool(spreads[0] <= _THIN * spreads[-1])


def is_level(anchors: Array) -> bool:
    return bool(anchors[:, 2].std() <= _THIN * anchors[:, :2].std(axis=0).max())


def warnings(site: Proposal, is_height_known: bool = False) -> list[str]:
    found = []
    if _is_thin(site.anchors[:, :2]):
        found.append(
            "the anchors are collinear seen from above: either side of their line fits as well"
        )
    if is_level(site.anchors) and not is_height_known:
        found.append(
            "the anchors are level, so in 3D a mirror solution fits as well and height is poor: "
            "use dimensions 2, or set min_height or max_height, or mount them at different heights"
        )
    elif site.dimensions == 3 and not found and _is_thin(site.anchors):
        found.append("the anchors lie in one plane, so a mirror solution fits as well")
    spare = len(site.anchors) - (site.dimensions + 1) * (1 if site.doppler_sigma else 2)
    if site.clock_model == "zero":
        spare = len(site.anchors) - site.dimensions
    if spare < 2:
        found.append(
            "too few anchors to solve a round alone; for two-way ranges, give --clock-model zero"
            if spare < 0
            else "too few anchors to tell which one is wrong"
        )
    return found


def draw(site: Proposal, ids: list[str], bound: Array, path: Path) -> None:
    finite = bound[np.isfinite(bound)]
    with figure(path, 8, 6) as drawing:
        axes = drawing.subplots()
        # A few hopeless cells must not take the whole scale.
        top = min(finite.max(), 4 * np.median(finite)) if len(finite) else 1.0
        mesh = axes.pcolormesh(
            *site.grid(len(bound)),
            np.ma.masked_invalid(bound),
            vmax=top,
            cmap="YlOrRd",
            shading="nearest",
        )
        clipped = len(finite) and top < finite.max()
        drawing.colorbar(
            mesh,
            label="position bound (m)",
            extend="max" if clipped else "neither",
            shrink=0.8,
            pad=0.08,
        )
        draw_anchors(axes, dict(zip(ids, site.anchors.tolist(), strict=True)))
        axes.set_title(
            f"Least RMSE of one round, in {site.dimensions}D at z = {site.height:g} m", pad=20
        )
