"""Places, delays and the signal's speed from a drive: a bundle adjustment on its TOAs."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...core.linalg import Array
from ...core.table import DT, TOA
from ...pipeline.anchors import Anchors
from ...pipeline.events import Broadcast, Event, Packet, Readings, Reception
from ...pipeline.localizer import Localizer
from ...pipeline.outputs.estimate import Estimate
from ...pipeline.settings import LIGHT_SPEED, InputError, Settings
from .layout import DETERMINED, Surveyed, against_each_other, name_undetermined

_FEWEST_ROUNDS, _MOST_ROUNDS = 10, 4000
_MOST_ITERATIONS = 60
# Sound's speed is known to this share, which is 12 K. Light's is exact.
_SPEED_SIGMA = 0.02
# A first guess at the delays, in TOA sigmas, and the least that they may prove to be.
_DELAY_SIGMAS, _LEAST_DELAY_SIGMAS = 1.5, 0.1
# The sigmas at which Cauchy's loss halves a weight. It costs 5 % of efficiency on Gaussian noise.
_CAUCHY = 2.385
# The sigma, in metres, of what is pinned or held.
_HELD = 1e-4


class Drive(NamedTuple):
    """The rounds of a drive as a first track has them, and their TOAs."""

    ids: list[str]
    rough: Array  # (M, 3)
    states: Array  # (N, 2 n + 2)
    elapsed: Array  # (N - 1,) on the radio's clock
    walks: Array  # (n + 1,) the random walks of the velocity and the drift
    round: Array  # for each TOA
    anchor: Array
    dt: Array
    toa: Array
    toa_sigma: float


def first_track(
    events: Iterable[Event], anchors: Anchors, settings: Settings, rough_sigma: float
) -> Drive:
    """Tracks with the rough places, whose errors count as noise for now."""
    rounds: list[tuple[Estimate, float]] = []
    seen, stride, elapsed = 0, 1, 0.0

    def keep(estimate: Estimate) -> None:
        nonlocal seen, stride, elapsed
        elapsed += estimate.tracked.elapsed if estimate.checked.ids else 0.0
        seen += estimate.valid
        if estimate.valid and not seen % stride:
            rounds.append((estimate, elapsed))
            elapsed = 0.0
        if len(rounds) == _MOST_ROUNDS:
            pairs = zip(rounds[::2], rounds[1::2], strict=True)
            rounds[:], stride = [(b[0], a[1] + b[1]) for a, b in pairs], 2 * stride

    def widened(reception: Reception) -> Reception:
        stated = reception.toa_variance or settings.toa_sigma**2
        return reception._replace(toa_variance=stated + rough_sigma**2)

    vague = math.hypot(settings.toa_sigma, rough_sigma)
    localizer = Localizer(
        replace(settings, mode="tracking", report_at="start", toa_sigma=vague), anchors, keep
    )
    if len(settings.tags) > 1:
        raise InputError("a survey follows one tag: leave out tags.<id>, and choose one with --tag")
    # The settings hold what the input implies already, but for what the user has chosen.
    for event in events:
        if isinstance(event, Broadcast):
            receptions = list(map(widened, event.receptions))
            localizer.feed(event._replace(receptions=receptions, implied=()))
        elif isinstance(event, Packet):
            localizer.feed(event._replace(reception=widened(event.reception), implied=()))
        elif isinstance(event, Readings):
            localizer.feed(event)
    localizer.flush()
    if len(rounds) < _FEWEST_ROUNDS:
        why = f"; the last has: {localizer.last.reason}" if localizer.last else ""
        raise InputError(f"only {len(rounds)} rounds give a fix from the rough places{why}")

    rows = [
        (i, name, each.checked.place(j), each.checked.table[j])
        for i, (each, _) in enumerate(rounds)
        for j, name in enumerate(each.checked.ids)
        if not math.isnan(each.checked.table[j, TOA])
    ]
    places = {name: place for _, name, place, _ in rows}
    if any(math.dist(place, places[name]) > rough_sigma for _, name, place, _ in rows):
        raise InputError("these anchors move, so they cannot be surveyed")
    ids = [each.id for each in anchors if each.id in places]
    ids += [name for name in places if name not in ids]
    findings, n = localizer.estimator.findings, settings.dimensions
    walks = np.nan_to_num([findings.acceleration_noise] * n + [findings.drift_noise], nan=1.0)
    table = np.array([(i, ids.index(name), row[DT], row[TOA]) for i, name, _, row in rows])
    return Drive(
        ids,
        np.array([places[name] for name in ids], dtype=float),
        np.array([each.fix.state for each, _ in rounds]),
        np.array([each for _, each in rounds[1:]]).clip(1e-6, 1e6),
        np.maximum(walks, 1e-4),
        table[:, 0].astype(int),
        table[:, 1].astype(int),
        table[:, 2],
        table[:, 3],
        math.sqrt(max(rounds[-1][0].checked.toa_sigma ** 2 - rough_sigma**2, 1e-12)),
    )


@dataclass
class _Adjustment:
    """The unknowns are each round's state, then the anchors' places, their delays and the scale.

    Lengths are in metres as the ranges read them, and only the rough places tell the scale. In true
    metres the fit would shrink the site, since a smaller path needs less acceleration.
    """

    drive: Drive
    height: float
    values: Array
    means: Array  # of the priors on what follows the states
    sigmas: Array

    @property
    def site(self) -> Array:
        return self.values[self.drive.states.size :]

    @property
    def _unscaling(self) -> Array:
        """Turns `site` into true metres, about its centre, or in 2D the antenna's height."""
        rough, matrix = self.drive.rough, np.eye(len(self.means))
        centre = rough.mean(axis=0)
        if self.drive.states.shape[1] == 6:
            centre[2] = self.height
        matrix[: rough.size, -1] = (centre - self.means[: rough.size].reshape(-1, 3)).ravel()
        return matrix

    def run(self) -> tuple[Array, Array]:
        """Gauss-Newton steps with Cauchy's weights. Returns the site and its covariance."""
        count, m = len(self.site), len(self.drive.ids)
        corner = sparse.eye(len(self.values), count, k=count - len(self.values), format="csc")
        motion, priors = self._motion(), sparse.csr_matrix(self._unscaling) @ corner.T
        for _ in range(_MOST_ITERATIONS):
            radio, misfits = self._toas()
            wander = -motion @ self.values
            weights = self._toa_weights(misfits), 1 / (1 + (wander / (2 * _CAUCHY)) ** 2)
            blocks = [
                (radio, misfits, weights[0]),
                (motion, wander, weights[1]),
                (priors, self.means - priors @ self.values, self.sigmas**-2.0),
            ]
            normal: sparse.spmatrix = sum(
                rows.T @ sparse.diags(weight) @ rows for rows, _, weight in blocks
            )
            normal = normal + sparse.diags(1e-9 * normal.diagonal() + 1e-9)
            factors = splu(normal.tocsc(), permc_spec="NATURAL", diag_pivot_thresh=0.0)
            step = factors.solve(sum(rows.T @ (weight * left) for rows, left, weight in blocks))
            # No round may move by more than the site's size at once.
            longest = abs(radio @ step).max() / np.ptp(self.drive.rough, axis=0).max()
            self.values += step / max(longest, 1.0)
            covariance = factors.solve(corner.toarray())[-count:]
            self._weigh_delays(covariance.diagonal()[3 * m : -1])
            if (abs(step[-count:]) < 0.02 * np.sqrt(abs(covariance.diagonal()))).all():
                break
        return self._unscaling @ self.site, self._unscaling @ covariance @ self._unscaling.T

    def _weigh_delays(self, variances: Array) -> None:
        """Their prior's size follows the evidence, as in the tracker."""
        delays, least = slice(-1 - len(variances), -1), _LEAST_DELAY_SIGMAS * self.drive.toa_sigma
        determined = np.sum(1 - variances / self.sigmas[delays] ** 2)
        guess = (_DELAY_SIGMAS * self.drive.toa_sigma) ** 2
        squares = self.site[delays] @ self.site[delays]
        self.sigmas[delays] = max(
            math.sqrt((squares + 0.1 * guess) / (abs(determined) + 0.1)), least
        )

    def _toa_weights(self, misfits: Array) -> Array:
        drive = self.drive
        spare = max(1 - drive.states.size / 2 / len(misfits), 0.3)
        sigma = max(1.4826 * np.median(abs(misfits)) / math.sqrt(spare), 0.1 * drive.toa_sigma)
        # Errors that last from round to round tell less than their number suggests.
        series = np.clip(misfits / sigma, -3, 3)[np.argsort(drive.anchor, kind="stable")]
        lasting = np.clip(series[1:] @ series[:-1] / (series @ series + 1e-12), 0.0, 0.9)
        return (1 - lasting) / (1 + lasting) / (sigma**2 + (misfits / _CAUCHY) ** 2)

    def _toas(self) -> tuple[sparse.spmatrix, Array]:
        drive, m = self.drive, len(self.drive.ids)
        size, first = drive.states.shape[1], drive.states.size
        n, dt, site = size // 2 - 1, drive.dt[:, None], self.site
        states = self.values[:first].reshape(-1, size)[drive.round]
        moved = states[:, : n + 1] + states[:, n + 1 :] * dt
        antenna = np.column_stack((moved[:, :n], np.full(len(dt), self.height)))[:, :3]
        along = antenna - site[: 3 * m].reshape(m, 3)[drive.anchor]
        ranges, ones = np.linalg.norm(along, axis=1, keepdims=True) + 1e-9, np.ones(dt.shape)
        along /= ranges
        by_value = np.hstack((along[:, :n], ones))
        entries = np.hstack((by_value, by_value * dt, -along, ones))
        anchor = drive.anchor[:, None]
        columns = np.hstack(
            (
                size * drive.round[:, None] + np.arange(size),
                first + 3 * anchor + np.arange(3),
                first + 3 * m + anchor,
            )
        )
        misfits = drive.toa - moved[:, n] - ranges[:, 0] - site[3 * m + drive.anchor]
        return _matrix(entries, columns, len(self.values)), misfits

    def _motion(self) -> sparse.spmatrix:
        """Whitened rows that are zero for a steady velocity and drift."""
        drive = self.drive
        count, size = drive.states.shape
        dt = np.repeat(np.nan_to_num(drive.elapsed, nan=1e6), size // 2)[:, None]
        walks, ones = np.tile(drive.walks, count - 1)[:, None], np.ones(dt.shape)
        value = (size * np.arange(count - 1)[:, None] + np.arange(size // 2)).reshape(-1, 1)
        columns = value + np.array([0, size // 2, size, size + size // 2])
        # These two are independent of each other. A floor keeps a very steady clock regular.
        of_values = np.hstack((-ones, -dt / 2, ones, -dt / 2))
        of_values /= np.sqrt(walks**2 * dt**3 / 12 + (0.01 * drive.toa_sigma) ** 2)
        of_rates = np.hstack((0 * ones, -ones, 0 * ones, ones)) / (walks * np.sqrt(dt))
        entries = np.vstack((of_values, of_rates))
        return _matrix(entries, np.vstack((columns, columns)), len(self.values))


def _matrix(entries: Array, columns: Array, width: int) -> sparse.spmatrix:
    starts = np.arange(0, entries.size + 1, entries.shape[1])
    return sparse.csr_matrix((entries.ravel(), columns.ravel(), starts), (len(entries), width))


def survey(
    drive: Drive, pins: Mapping[str, Array], settings: Settings, rough_sigma: float
) -> Surveyed:
    m, rough = len(drive.ids), drive.rough.copy()
    spread, acoustic = np.full((m, 3), rough_sigma), settings.propagation_speed < LIGHT_SPEED / 2
    for name, place in pins.items():
        if name not in drive.ids:
            raise InputError(f"--pin {name}: it was not heard; there are {', '.join(drive.ids)}")
        rough[drive.ids.index(name)], spread[drive.ids.index(name)] = place, _HELD
    means = np.concatenate((rough.ravel(), np.zeros(m + 1)))
    delays = np.full(m, _DELAY_SIGMAS * drive.toa_sigma)
    priors = np.concatenate((spread.ravel(), delays, [_SPEED_SIGMA if acoustic else 1e-9]))
    values = np.concatenate((drive.states.ravel(), means))
    adjustment = _Adjustment(drive, settings.antenna_height, values, means, priors)
    site, covariance = adjustment.run()
    sigmas = against_each_other(
        site[: 3 * m].reshape(m, 3), covariance[: 3 * m, : 3 * m], settings.dimensions
    )
    held = (sigmas > DETERMINED * rough_sigma) & (spread > _HELD)
    if held.any():
        adjustment.sigmas[: 3 * m][held.ravel()] = _HELD
        site = adjustment.run()[0]
    found = site[: 3 * m].reshape(m, 3)
    found[held], sigmas[held] = rough[held], rough_sigma
    source = f"the pins ({', '.join(pins)}) and the" if pins else "the"
    notes = [f"{source} rough places give the origin, the axes and the mirror side"]
    layout = Surveyed(drive.ids, found, sigmas, held, site[3 * m : -1], notes)
    layout.notes += name_undetermined(drive.ids, held)
    if acoustic:
        layout.speed = settings.propagation_speed / (1 + site[-1])
        sigma = layout.speed * math.sqrt(covariance[-1, -1])
        layout.notes.append(f"the signal's speed is {layout.speed:.2f} m/s, sigma {sigma:.2f}")
    return layout
