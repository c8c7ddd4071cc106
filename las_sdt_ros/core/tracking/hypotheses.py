"""Which rows of a round are clear, blocked or sudden, and the Kalman update under each answer."""

import math
from typing import NamedTuple

import numpy as np

from ..linalg import Array, inverse_root
from ..verdict import chi_square_limit
from . import paths
from .measurement import Rows
from .noise import Correction
from .state import BLOCKED, CLEAR, NOT_A_PATH, SUDDEN, Belief, Layout, diagonals, identity

# Hypotheses that are kept, and fewer where their rows together would be more than the second.
_MOST, _MOST_ROWS = 12, 400
# One that is less likely than the best by this logarithm, about 1 in 150, is dropped.
_NEGLIGIBLE = 5.0
_MOST_PASSES, _THOROUGH = 12, 4
# No row within this many squared sigmas of what the others predict starts a hypothesis. Where
# faults are rare the limit is higher: the second, less twice the logarithm of their rate, is where
# a fault has a probability of 5 %.
_UNREMARKABLE, _AT_EVEN_ODDS = 7.0, -2.2
# An excess is capped at this many sigmas, so that a corrupt value cannot cost the state its digits.
_LARGEST_EXCESS = 1e4


class Assignments(NamedTuple):
    """B ways to label the rows, the likeliest first."""

    parents: Array  # (B,) the hypothesis that each continues
    labels: Array  # (B, R)
    scores: Array  # (B,) the logarithm of each one's probability, times the round's likelihood


class Update(NamedTuple):
    assignments: Assignments
    belief: Belief  # a hypothesis for each assignment
    correction: Correction  # of the likeliest


def earlier_labels(prior: Belief, rows: Rows) -> Array:
    """Of each row under each hypothesis, ``(K, R)``."""
    labels = np.full((len(prior.labels), len(rows.places)), NOT_A_PATH)
    labels[:, : len(rows.slots)] = prior.labels[:, rows.slots] * (rows.slots >= 0)
    return labels


def update_as_clear(layout: Layout, prior: Belief, rows: Rows, rates: Array) -> tuple[Update, bool]:
    """The update of a lone hypothesis with every row clear, and whether that fits well."""
    jacobian, mean, covariance = rows.jacobian, prior.means[0], prior.covariances[0]
    count, toas = len(jacobian), len(rows.slots)
    innovations = rows.residuals - jacobian.dot(mean - rows.point)
    cross = covariance.dot(jacobian.T)
    spread = jacobian.dot(cross) + identity(count)
    root = inverse_root(spread)
    precision = root.dot(root.T)
    weighted, gain = precision.dot(innovations), cross.dot(precision)
    retained = identity(len(mean)) - gain.dot(jacobian)
    # Joseph's form, since a vague clock can leave the plain one with no digits.
    covariance = retained.dot(covariance).dot(retained.T) + gain.dot(gain.T)
    cost = weighted.dot(innovations)
    score = sum(map(math.log, root.diagonal().tolist())) - 0.5 * cost
    score -= count * paths.LOG_ROOT_TWO_PI
    score += toas * rates[CLEAR, CLEAR] + (count - toas) * rates[NOT_A_PATH, CLEAR]
    assignments = Assignments(np.zeros(1, int), np.zeros((1, count), int), np.array([score]))
    belief = Belief((mean + cross.dot(weighted))[None], covariance[None], np.zeros(1), prior.labels)
    worst = max((weighted * weighted / precision.diagonal()).tolist())
    limit = max(_UNREMARKABLE, _AT_EVEN_ODDS - 2 * rates.item(CLEAR, SUDDEN))
    calm = worst < limit and cost < chi_square_limit(count, 0.01)
    correction = Correction(jacobian, precision, innovations, gain, retained)
    return Update(assignments, belief, correction), calm


class Association:
    """A round against each hypothesis of a prior."""

    def __init__(
        self, layout: Layout, prior: Belief, rows: Rows, rates: Array, untried: Array
    ) -> None:
        """`untried` marks the TOAs of anchors that have never yet been found clear."""
        self._prior, self._rows = prior, rows
        count, self._toas = len(rows.places), len(rows.slots)
        # Each row stands once as clear, and each TOA once more as blocked.
        self._own, toas = np.arange(count), np.arange(self._toas)
        self._owners = np.concatenate((self._own, toas))
        self._excesses = layout.core + 1 + 2 * rows.slots
        self._jacobian = rows.jacobian[self._owners]
        weights = rows.weights[toas] * (rows.slots >= 0)
        self._jacobian[count + toas, self._excesses] += weights
        excesses = prior.means[:, self._excesses] * weights
        clear = rows.residuals - (prior.means - rows.point).dot(rows.jacobian.T)
        self._innovations = np.concatenate((clear, clear[:, toas] - excesses), axis=1)
        self._crosses = self._jacobian @ prior.covariances
        self._spreads = self._crosses @ self._jacobian.T

        self._log_priors = rates[earlier_labels(prior, rows)]
        variances = diagonals(prior.covariances)[:, self._excesses] * weights * weights
        self._log_priors[:, : self._toas, BLOCKED] += paths.log_lasting(
            excesses, variances, untried
        )
        self._log_priors[:, rows.places >= 2 * len(rows.ranges), SUDDEN] += paths.SOUND_AID

    def search(self, thorough: bool) -> Assignments:
        """Climb from each hypothesis, by changing labels, until no change beats the best.

        A `thorough` search keeps more, and also climbs from each that it keeps.
        """
        most = min(max(_MOST_ROWS // len(self._own), 2), _MOST)
        most, negligible = (
            (most * _THOROUGH, 2 * _NEGLIGIBLE) if thorough and most > 2 else (most, _NEGLIGIBLE)
        )
        alone = paths.log_likelihoods(self._innovations, diagonals(self._spreads) + 1.0, self._toas)
        labels = np.argmax(alone + self._log_priors, axis=2)
        parents = np.arange(len(labels))
        if 2 * np.count_nonzero(labels[0, : self._toas] == SUDDEN) > self._toas:
            # Under a vague clock the TOAs are likely only together, so also climb from all clear.
            labels = np.vstack((labels, np.full_like(labels[0], CLEAR)))
            parents = np.append(parents, 0)
        scored: dict[tuple[int, bytes], tuple[float, Array]] = {}
        evaluated: set[tuple[int, bytes]] = set()
        for _ in range(_MOST_PASSES):
            scores, gains = self._evaluate(parents, labels)
            for parent, each, score in zip(parents.tolist(), labels, scores.tolist(), strict=True):
                scored[key := (parent, each.tobytes())] = score, each
                evaluated.add(key)
            for parent, each, score in _neighbours(parents, labels, scores, gains, most):
                scored.setdefault((parent, each.tobytes()), (score, each))
            ranked = sorted(scored, key=lambda key: -scored[key][0])[:most]
            ranked = [key for key in ranked if scored[key][0] >= scored[ranked[0]][0] - negligible]
            if evaluated.issuperset(ranked if thorough else ranked[:1]):
                break
            fresh = [key for key in scored if key not in evaluated]
            fresh = sorted(fresh, key=lambda key: -scored[key][0])[:most]
            parents = np.array([key[0] for key in fresh])
            labels = np.array([scored[key][1] for key in fresh])
        ranked = ranked or [next(iter(scored))]
        scores, labels = (np.array([scored[key][i] for key in ranked]) for i in (0, 1))
        return Assignments(np.array([key[0] for key in ranked]), labels, scores)

    def _select(self, parents: Array, labels: Array) -> tuple[Array, Array, Array, Array, Array]:
        """The rows that these labels use, and their innovations and covariances."""
        chosen, used = self._own + len(self._own) * (labels == BLOCKED), labels != SUDDEN
        crosses = self._spreads[parents[:, None], chosen] * used[:, :, None]
        spreads = crosses[np.arange(len(parents))[:, None], :, chosen] * used[:, :, None]
        spreads += identity(len(self._own))
        return chosen, used, self._innovations[parents[:, None], chosen] * used, crosses, spreads

    def _evaluate(self, parents: Array, labels: Array) -> tuple[Array, Array]:
        """Each assignment's score, and what it would gain by each other label on each row."""
        _, used, innovations, crosses, spreads = self._select(parents, labels)
        precisions = np.linalg.inv(spreads)
        weighted = (precisions @ innovations[:, :, None])[:, :, 0]
        influence = precisions @ crosses
        # Each row as all the others predict it. This needs no further solve.
        own = influence[:, self._owners, np.arange(len(self._owners))]
        leave_out = own / diagonals(precisions)[:, self._owners]
        residuals = self._innovations[parents] - (weighted[:, None] @ crosses)[:, 0]
        residuals += leave_out * weighted[:, self._owners]
        variances = diagonals(self._spreads)[parents] - np.add.reduce(crosses * influence, axis=1)
        variances = np.maximum(variances + leave_out * own, 0.0) + 1.0
        likelihoods = paths.log_likelihoods(residuals, variances, self._toas)

        log_priors = self._log_priors[parents]
        present = (np.arange(len(parents))[:, None], self._own, labels)
        terms = np.where(
            used, -0.5 * weighted * innovations - paths.LOG_ROOT_TWO_PI, likelihoods[:, :, SUDDEN]
        )
        scores = np.add.reduce(terms + log_priors[present], axis=1)
        scores += self._prior.log_weights[parents] - 0.5 * np.linalg.slogdet(spreads)[1]
        likelihoods += log_priors
        gains = likelihoods - likelihoods[present][:, :, None]
        gains[present] = -np.inf
        return np.fmax(scores, -np.inf), np.fmax(gains, -np.inf)

    def update(self, assignments: Assignments) -> Update:
        """A sudden row does not move the state, but gives its path's new excess."""
        parents, labels, scores = assignments
        prior, rows, toas = self._prior, self._rows, self._toas
        chosen, used, innovations, _, spreads = self._select(parents, labels)
        jacobians = self._jacobian[chosen] * used[:, :, None]
        precisions = np.linalg.inv(spreads)
        crosses = self._crosses[parents[:, None], chosen] * used[:, :, None]
        gains = crosses.transpose(0, 2, 1) @ precisions
        means = prior.means[parents] + (gains @ innovations[:, :, None])[:, :, 0]
        retained = identity(means.shape[1]) - gains @ jacobians

        tracked = rows.slots >= 0
        which, row = np.nonzero((labels[:, :toas] != BLOCKED) & tracked)
        excess = self._excesses[row]
        sigma = (labels[which, row] == SUDDEN) / rows.weights[row]
        residuals = rows.residuals - (means - rows.point).dot(rows.jacobian.T)
        means[which, excess] = sigma * residuals[which, row].clip(-_LARGEST_EXCESS, _LARGEST_EXCESS)
        for matrices in (retained, gains):
            matrices[which, excess] = (rows.jacobian @ matrices)[which, row] * -sigma[:, None]
        gains[which, excess, row] = sigma

        covariances = retained @ prior.covariances[parents] @ retained.transpose(0, 2, 1)
        covariances += gains @ gains.transpose(0, 2, 1)
        anchors = prior.labels[parents]
        anchors[:, rows.slots[tracked]] = labels[:, :toas][:, tracked]
        belief = Belief(means, covariances, scores - scores[0], anchors)
        precision = precisions[0] * used[0]
        correction = Correction(jacobians[0], precision, innovations[0], gains[0], retained[0])
        return Update(assignments, belief, correction)


def _neighbours(
    parents: Array, labels: Array, scores: Array, gains: Array, most: int
) -> list[tuple[int, Array, float]]:
    """The best assignments that differ from these in one row, and one that makes many changes."""
    totals = (gains + scores[:, None, None]).ravel()
    best = np.argsort(-totals)[:most]
    best = best[totals[best] > max(totals[best[0]], scores.max()) - 4 * _NEGLIGIBLE]
    which, row, label = np.unravel_index(best, gains.shape)
    changed = labels[which]
    changed[np.arange(len(best)), row] = label
    found = list(zip(parents[which].tolist(), changed, totals[best].tolist(), strict=True))
    if found and totals[best[0]] > scores.max():
        # Many faults would otherwise take a pass each. This must be evaluated, so it ranks first.
        by_row = gains[which[0]].max(axis=1)
        clearly = by_row > 0.25 * by_row.max()
        if np.count_nonzero(clearly) > 1:
            together = np.where(clearly, gains[which[0]].argmax(axis=1), labels[which[0]])
            found.append((found[0][0], together, found[0][2] + 1.0))
    return found
