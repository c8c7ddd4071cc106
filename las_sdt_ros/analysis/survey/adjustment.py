"""One robust least-squares fit of a path, a clock and a site to a drive.

A TOA is as the tracker has it, with the geometry of `core.model`::

    toa = (1 + scale) range + b + k dt + delay

The tracker follows multipath and blocked paths as states. Here a one-sided loss takes the blocked
paths, and all ranges to an anchor from one patch of floor share one lasting error.
"""

import math
from copy import copy

import numpy as np
from scipy.special import ndtri

from ...core.linalg import Array
from ...core.model import Receptions
from .drive import Drive
from .losses import cauchy, gaussian, one_sided
from .normal import Normal, Rows, terms
from .paths import Antennas, Link, level, path_of, steady
from .site import COLD, COMMON, DELAY, RISE, SCALE, SHARED, Priors, of_anchors

_CLOCK_STATES = {"zero": 0, "per_round": 1, "running": 2}
# The least white noise and the least lasting error, in stated sigmas.
_LEAST_NOISE, _LEAST_LASTING = 0.3, 0.1
# Lasting errors are taken as this many times what the patches show, since a fit hides the rest.
_HIDDEN = 2.0
# A patch is this share of the path's extent, and at least this many stated sigmas.
_PATCH_SHARE, _LEAST_PATCH = 0.1, 5.0
# A fit has settled when a step gains less chi-square than this.
_SETTLED = 0.05
_MOST_PASSES = 12
# The clear paths' noise is judged by the size under which this share of the short misfits lies. By
# their median it would shrink without end, as the fit sinks to the shortest ranges.
_SHORT_SHARE = 0.85
# The noise is at least this share of the jitter, to which blocked paths add.
_JITTER = 0.7
# Until patches are known, a drive counts as this many independent rounds.
_INDEPENDENT = 200
# Misfits are taken to keep at least this share of the variance.
_LEAST_SPARE = 0.05

# Pairs of anchors' numbers, the distances between them, and their sigma.
Tape = tuple[Array, Array, float]


def _sigma_of(values: Array, share: float) -> float:
    """Of Gaussian noise, from the size under which a share of the values lies."""
    sizes = abs(values)
    sigma = np.quantile(sizes, share) / ndtri((1 + share) / 2) if len(sizes) else 1.0
    return max(float(sigma), _LEAST_NOISE)


class Adjustment:
    """`values` holds the site's unknowns, and then each round's states: its path's, its clock's."""

    def __init__(self, drive: Drive, priors: Priors, tape: Tape | None = None) -> None:
        self.drive, self.priors, self.tape, self.path = drive, priors, tape, path_of(drive)
        self._clock = _CLOCK_STATES[drive.clock_model]
        self._per_round, self._site = self.path.size + self._clock, len(priors.mean)
        self._at = self._site + self._per_round * np.arange(len(drive.time))
        self.values = np.concatenate((priors.mean, np.zeros(self._per_round * len(drive.time))))
        self._leverage = 0.5
        self.noise = 1.0  # of the TOAs, in stated sigmas
        self.worth = np.full(len(drive.toa), min(_INDEPENDENT / len(drive.time), 1.0))
        # Factors on the noise of the path's links, and lastly on the clock's walk.
        self.factors = np.ones(self.path.noises + (self._clock == 2))

    def copy(self) -> "Adjustment":
        twin = copy(self)
        twin.values, twin.priors = self.values.copy(), self.priors.copy()
        twin.factors = self.factors.copy()
        return twin

    @property
    def anchors(self) -> Array:
        """A view of each one's x, y, z and own delay."""
        return of_anchors(self.values, len(self.drive.ids))

    @property
    def places(self) -> Array:
        return self.anchors[:, :3] + (0, 0, self.values[RISE])

    @property
    def states(self) -> Array:
        """A view with a row for each round."""
        return self.values[self._site :].reshape(len(self._at), self._per_round)

    @property
    def antennas(self) -> Array:
        return self.path.antennas(self.values, self._at).places

    @property
    def offsets(self) -> Array:
        """What each TOA holds beside its range."""
        return self._offsets(self.values)

    @property
    def misfits(self) -> Array:
        return self._toas(self.values).misfit

    def _offsets(self, values: Array) -> Array:
        drive = self.drive
        found = values[COMMON] + values[COLD] * drive.coldness
        found += values[SHARED + 4 * drive.anchor + DELAY]
        for order in range(self._clock):
            found = found + values[self._at[drive.round] + self.path.size + order] * drive.dt**order
        return found

    def _toas(self, values: Array) -> Rows:
        drive, scale = self.drive, 1 + values[SCALE]
        antennas: Antennas = self.path.antennas(values, self._at)
        anchors = of_anchors(values, len(drive.ids))[drive.anchor, :3] + (0, 0, values[RISE])
        seen = np.empty((len(anchors), 4))
        Receptions(3).sweep(anchors, antennas.places, seen)
        sight, ranges, first = scale * seen[:, :3], seen[:, 3], SHARED + 4 * drive.anchor
        towards, clock = np.conj(level(sight)), self._at[drive.round] + self.path.size
        row = terms(
            len(ranges),
            *((first + j, -sight[:, j]) for j in range(3)),
            *((first + DELAY, 1), (COMMON, 1), (SCALE, ranges), (RISE, -sight[:, 2])),
            (COLD, drive.coldness),
            *((at, (towards * flat).real + sight[:, 2] * up) for at, flat, up in antennas.slopes),
            *((clock + order, drive.dt**order) for order in range(self._clock)),
        )
        misfit = drive.toa - scale * ranges - self._offsets(values)
        return Rows(misfit, self.noise * drive.sigma, *row, one_sided, self.worth)

    def _links(self, values: Array) -> list[Link]:
        drive, found = self.drive, self.path.links(values, self._at)
        if self._clock == 2:
            at, sigma = self._at + self.path.size, drive.toa_sigma
            ticks = steady(values, at, drive.radio_time, 5 * sigma, 0.01 * sigma, False)
            found += [Link(rows, self.path.noises) for rows in ticks]
        # A course must not be smoother beside the TOAs just because their errors last.
        shares = np.add.reduceat(self.worth, drive.first)[1:] / drive.counts[1:]
        for i, (rows, noise) in enumerate(found):
            if noise is not None:
                rows = rows._replace(sigma=rows.sigma * self.factors[noise], worth=shares)
                found[i] = Link(rows, noise)
        return found

    def _known(self, values: Array) -> list[Rows]:
        priors, found = self.priors, []
        for chosen, loss in ((priors.is_firm, gaussian), (~priors.is_firm, cauchy)):
            at = np.flatnonzero(chosen)
            misfit = priors.mean[at] - values[at]
            found.append(Rows(misfit, priors.sigma[at], *terms(len(at), (at, 1)), loss))
        if self.tape is not None:
            pairs, lengths, sigma = self.tape
            one, other = SHARED + 4 * pairs.T[:, None, :] + np.arange(3)[:, None]
            along = values[one] - values[other]
            apart = np.linalg.norm(along, axis=0) + 1e-9
            slopes = np.vstack((along, -along)).T / apart[:, None]
            columns, sigmas = np.vstack((one, other)).T, np.full(len(apart), sigma)
            found.append(Rows(lengths - apart, sigmas, columns, slopes, cauchy))
        return found

    def rows(self, values: Array) -> list[Rows]:
        return [self._toas(values), *(x.rows for x in self._links(values)), *self._known(values)]

    def _normal(self, rows: list[Rows]) -> Normal:
        return Normal(rows, self._site, len(self.values), self._per_round)

    @property
    def cost(self) -> float:
        return sum(each.cost for each in self.rows(self.values))

    @property
    def spare(self) -> float:
        """The share of the TOAs' noise that the fit leaves in their misfits."""
        return max(1 - self._leverage, _LEAST_SPARE)

    @property
    def is_clear(self) -> Array:
        return abs(self.misfits) < 3 * self.noise * self.drive.sigma

    def misfit_cost(self, spare: float) -> float:
        """Of the TOAs and the priors, as if the fit left that share of the noise.

        A site is not right because it makes the path smoother, or lets it follow more noise.
        """
        known = sum(each.cost for each in self._known(self.values))
        return self._toas(self.values).cost * spare / self.spare + known

    def covariance(self) -> Array:
        """Of the site's unknowns."""
        return self._normal(self.rows(self.values)).covariance()

    def refine(self, most: int) -> float:
        """Gauss-Newton steps, each as long as pays. Returns the cost."""
        rows = self.rows(self.values)
        cost = sum(each.cost for each in rows)
        for _ in range(most):
            try:
                normal = self._normal(rows)
            except np.linalg.LinAlgError:
                break
            step, self._leverage = normal.step(), normal.leverage(len(self.worth))
            before, start = cost, self.values
            # Reweighting takes steps that are too short, and a poor start ones that are too long.
            for share in (1.0, 2.0, 0.4, 0.1, 0.02, 0.003):
                if share < 1 and cost < before:
                    break
                if share <= 1 or cost < before:
                    tried = self.rows(start + share * step)
                    if (total := sum(each.cost for each in tried)) < cost:
                        rows, cost, self.values = tried, total, start + share * step
            if before - cost < _SETTLED:
                break
        return cost

    def _standardised(self) -> Array:
        """Misfits in stated sigmas, as they were before the fit took its share."""
        return self.misfits / self.drive.sigma / math.sqrt(self.spare)

    def shown_noise(self) -> float:
        """In stated sigmas."""
        return _sigma_of(self._standardised(), 0.5)

    def settle(self, passes: int) -> None:
        """Refine, as the noise narrows to what the misfits show, but not below the stated one."""
        self.noise = max(self.shown_noise(), self.noise)
        for _ in range(passes):
            self.refine(4)
            before, self.noise = self.noise, max(self.shown_noise(), self.noise / 2.5, 1.0)
            if self.noise > 0.9 * before:
                break

    def narrow(self) -> None:
        """Go on to the noise of the clear paths, which the short ranges show.

        A narrow loss lets a path thread a few ranges, so the noise stays above their jitter.
        """
        by_anchor = self._standardised()[np.argsort(self.drive.anchor, kind="stable")]
        jitter = _sigma_of(np.diff(by_anchor) / 2**0.5, 0.25) * _JITTER
        for _ in range(_MOST_PASSES):
            misfits = self._standardised()
            shown = max(_sigma_of(misfits[misfits < 0], _SHORT_SHARE), jitter)
            before, self.noise = self.noise, max(shown, self.noise / 2)
            self.refine(4)
            if abs(self.noise / before - 1) < 0.03:
                break

    def weigh_patches(self, assumed: float = 0.0) -> None:
        """However many ranges to an anchor come from one patch, they are about one measurement.

        Their lasting error is what the misfits show, unless one is `assumed`, in stated sigmas.
        """
        drive, places = self.drive, self.antennas
        extent = np.linalg.norm(np.diff(np.quantile(places, (0.02, 0.98), axis=0), axis=0))
        side = max(_PATCH_SHARE * extent / 1.4, _LEAST_PATCH * drive.toa_sigma)
        cells = np.rint((places - np.median(places, axis=0)) / side).clip(-99, 99) + 99
        keys = cells @ (1, 200, 200**2) + drive.anchor * 200.0**3
        patch = np.unique(keys, return_inverse=True)[1]
        misfit = self.misfits / (self.noise * drive.sigma)
        weight, count = one_sided(misfit)[1], np.bincount(patch)
        total = np.bincount(patch, weight) + 1e-9
        means = np.bincount(patch, weight * misfit) / total
        white = np.bincount(patch, (weight * (misfit - means[patch])) ** 2) / total**2
        shown = np.average(means**2 - white, weights=np.minimum(total, 3.0) * (count > 2) + 1e-9)
        lasting = max(_HIDDEN**2 * shown, (_LEAST_LASTING / self.noise) ** 2)
        self.worth = 1 / (1 + count[patch] * ((assumed / self.noise) ** 2 or lasting))

    def learn_delays(self) -> None:
        """Where the delays that show are larger than assumed, so are those that do not."""
        count = len(self.drive.ids)
        sigmas = of_anchors(self.priors.sigma, count)[:, DELAY]
        for _ in range(3):
            variances = of_anchors(self.covariance().diagonal(), count)[:, DELAY]
            shown = np.sum(1 - variances / sigmas**2)
            wider = ((np.sum(self.anchors[:, DELAY] ** 2) + sigmas[0] ** 2) / (shown + 1)) ** 0.5
            if not wider > 1.1 * sigmas[0]:
                break
            sigmas[:] = wider
            self.refine(3)

    def learn_links(self) -> None:
        """Make the noise of the motion and of the clock that under which the drive is likeliest."""
        if not len(self.factors):
            return
        best = self.copy()
        best.worth = np.ones(len(self.worth))
        best.refine(2)
        evidence = best._evidence()
        for i in range(len(self.factors)):
            for change in (1 / 4, 4.0):
                while 1e-4 < best.factors[i] * change < 1e3:
                    tried = best.copy()
                    tried.factors[i] *= change
                    if not (found := tried._evidence()) > evidence + 1:
                        break
                    best, evidence = tried, found
                if best.factors[i] != self.factors[i]:
                    break
        self.factors = best.factors
        self.refine(3)

    def _evidence(self) -> float:
        """Twice the drive's log likelihood, but for a constant, after one step. NaN if it fails."""
        try:
            normal = self._normal(self.rows(self.values))
        except np.linalg.LinAlgError:
            return math.nan
        self.values = self.values + normal.step()
        widths = sum(np.log(each.rows.sigma).sum() for each in self._links(self.values))
        return -(self.cost + normal.log_determinant() + 2 * widths)
