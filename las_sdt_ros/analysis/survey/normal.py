"""The normal equations of a path and a site: a band, with a dense border."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import cho_factor, cho_solve, cho_solve_banded, cholesky_banded

from ...core.linalg import Array
from .losses import Loss

# Added to the diagonal, as a share of it and outright, so that what nothing determines stays put.
_SHARE, _LEAST = 1e-12, 1e-9


class Rows(NamedTuple):
    """Observations of one kind, each of which depends on a few of the unknowns."""

    misfit: Array  # (K,) observed less predicted
    sigma: Array  # (K,)
    columns: Array  # (K, c)
    slopes: Array  # (K, c) of the prediction
    loss: Loss
    worth: Array | float = 1.0  # the share of an independent observation that each is

    @property
    def cost(self) -> float:
        return float(np.sum(self.loss(self.misfit / self.sigma)[0] * self.worth))


def terms(count: int, *pairs: tuple[Array | int, Array | float]) -> tuple[Array, Array]:
    """The columns and slopes of `count` rows, from pairs of which either may be shared by all."""
    columns, slopes = np.empty((count, len(pairs)), int), np.empty((count, len(pairs)))
    for i, (column, slope) in enumerate(pairs):
        columns[:, i], slopes[:, i] = column, slope
    return columns, slopes


class Normal:
    """The site's unknowns come first. A round's states are joined only to the next round's."""

    def __init__(self, blocks: Sequence[Rows], site: int, total: int, per_round: int) -> None:
        parts, misfits = [], []
        for rows in blocks:
            root = np.sqrt(rows.loss(rows.misfit / rows.sigma)[1] * rows.worth) / rows.sigma
            starts = np.arange(len(root) + 1) * rows.slopes.shape[1]
            entries = (rows.slopes * root[:, None]).ravel(), rows.columns.ravel(), starts
            parts.append(sparse.csr_matrix(entries, (len(root), total)))
            misfits.append(rows.misfit * root)
        jacobian = sparse.vstack(parts, "csr")
        self._jacobian, self._misfits = jacobian, np.concatenate(misfits)
        whole = jacobian.T.tocsr() @ jacobian
        top, self._site = whole[:site].toarray(), site
        self._border, reduced = top[:, site:], top[:, :site]
        reduced[np.diag_indices(site)] += _SHARE * reduced.diagonal() + _LEAST
        self._band, self._lean = np.ones((1, 0)), self._border.T
        if total > site:
            lower = sparse.tril(whole[site:, site:], format="coo")
            band = np.zeros((2 * per_round, total - site))
            band[lower.row - lower.col, lower.col] = lower.data
            band[0] += _SHARE * band[0] + _LEAST
            self._band = cholesky_banded(band, lower=True, check_finite=False)
            self._lean = self._along_path(self._border.T)
        self._factor = cho_factor(reduced - self._border @ self._lean, check_finite=False)

    def _along_path(self, right: Array) -> Array:
        if not len(right):
            return right
        return cho_solve_banded((self._band, True), right, check_finite=False)

    def _solve(self, right: Array) -> Array:
        of_site, of_path = np.split(right, [self._site])
        site = cho_solve(self._factor, of_site - of_path @ self._lean, check_finite=False)
        return np.concatenate((site, self._along_path(of_path) - self._lean @ site))

    def step(self) -> Array:
        return self._solve(self._jacobian.T @ self._misfits)

    def leverage(self, count: int) -> float:
        """The share of the first rows' noise that the fit takes up, by Hutchinson's estimator."""
        signs = np.zeros(len(self._misfits))
        signs[:count] = np.random.default_rng(0).choice((-1.0, 1.0), count)
        pull = self._jacobian.T @ signs
        return float(pull @ self._solve(pull)) / count

    def covariance(self) -> Array:
        """Of the site."""
        return cho_solve(self._factor, np.eye(self._site))

    def log_determinant(self) -> float:
        return 2 * float(np.log(self._band[0]).sum() + np.log(self._factor[0].diagonal()).sum())
