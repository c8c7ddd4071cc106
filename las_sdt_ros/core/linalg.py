"""Small dense algebra on one problem or on many.

Throughout the core a batch is a *trailing* axis: a matrix is ``(S, S)`` or ``(S, S, K)``.
Indexing from the front then reads the same for both, and every elementwise operation on a batch
runs over contiguous memory. One matrix goes straight to LAPACK; a batch is factorised a column at
a time across all its members. A matrix that is not positive definite gives NaN, never an
exception, so one hopeless round cannot disturb the others.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

Array = NDArray[Any]
# A numpy scalar for one round, or a vector with an element for each round of a batch.
PerRound = Any


def everyone(flags: PerRound) -> bool:
    return bool(flags.all() if flags.ndim else flags)


def anyone(flags: PerRound) -> bool:
    return bool(flags.any() if flags.ndim else flags)


def largest(values: Array) -> PerRound:
    """Along the first axis. On a short vector, Python's own is several times faster."""
    return np.float64(max(values.tolist())) if values.ndim == 1 else values.max(axis=0)


def smallest(values: Array) -> PerRound:
    return np.float64(min(values.tolist())) if values.ndim == 1 else values.min(axis=0)


def identity(size: int, like: Array) -> Array:
    """An identity matrix that broadcasts against the matrix or batch `like`."""
    return np.eye(size).reshape((size, size) + (1,) * (like.ndim - 2))


def dot(a: Array, b: Array) -> PerRound:
    return a.dot(b) if a.ndim == 1 else np.einsum("ik,ik->k", a, b)


def apply(matrix: Array, vector: Array) -> Array:
    return matrix.dot(vector) if matrix.ndim == 2 else np.einsum("ijk,jk->ik", matrix, vector)


def combine(weights: Array, rows: Array) -> Array:
    """The sum of the rows of a matrix, each times its weight."""
    return weights.dot(rows) if rows.ndim == 2 else np.einsum("ik,ijk->jk", weights, rows)


def gram(rows: Array) -> Array:
    """The matrix times its own transpose."""
    if rows.ndim == 2:
        return rows.dot(rows.T)
    size = len(rows)
    product = np.empty((size, size, rows.shape[-1]))
    for i in range(size):
        np.einsum("jmk,mk->jk", rows[i:], rows[i], out=product[i, i:])
        product[i + 1 :, i] = product[i, i + 1 :]
    return product


def _factorise(matrix: Array, size: int) -> Array:
    """The first `size` rows of the upper Cholesky factor of each matrix of a batch."""
    upper = np.zeros((size, *matrix.shape[1:]))
    for i in range(size):
        row = matrix[i, i:] - combine(upper[:i, i], upper[:i, i:])
        upper[i, i:] = row / np.sqrt(row[0])
    return upper


def newton_step(normal: Array) -> tuple[Array, PerRound]:
    """Solve the bordered normal equations ``[[H, g], [g, cost]]`` for ``H^-1 g``.

    Also returns ``g . H^-1 g``, the fall in cost that the step promises.
    """
    if normal.ndim == 2:
        gradient = normal[-1, :-1]
        _, step, failed = lapack.dposv(normal[:-1, :-1], gradient)
        if failed:
            step[:] = np.nan
        return step, step.dot(gradient)
    size = len(normal) - 1
    upper = _factorise(normal, size)
    step = upper[:, -1].copy()
    gain = dot(step, step)
    for i in reversed(range(size)):
        step[i] /= upper[i, i]
        step[:i] -= upper[:i, i] * step[i]
    return step, gain


def inverse_root(matrix: Array) -> Array:
    """An upper triangular `R` with ``R R^T`` the inverse of `matrix`."""
    if matrix.ndim == 2:
        upper, failed = lapack.dpotrf(matrix)
        return np.full(matrix.shape, np.nan) if failed else lapack.dtrtri(upper)[0]
    size = len(matrix)
    upper = _factorise(matrix, size)
    root = np.zeros_like(upper)
    for i in reversed(range(size)):
        root[i, i] = 1.0 / upper[i, i]
        root[i, i + 1 :] = combine(upper[i, i + 1 :], root[i + 1 :, i + 1 :]) * -root[i, i]
    return root


def inverse(matrix: Array) -> Array:
    return gram(inverse_root(matrix))


def mahalanobis(offset: Array, covariance: Array) -> PerRound:
    """The squared length of `offset` in sigmas."""
    whitened = combine(offset, inverse_root(covariance))
    return dot(whitened, whitened)


def eigen(matrix: Array) -> tuple[Array, Array]:
    """Rising eigenvalues of a symmetric matrix, and its eigenvectors as columns."""
    if matrix.ndim == 2:
        return lapack.dsyev(matrix)[:2]
    finite = np.where(np.isfinite(matrix), matrix, 0.0)
    values, vectors = np.linalg.eigh(finite.transpose(2, 0, 1))
    return values.T, vectors.transpose(1, 2, 0)
