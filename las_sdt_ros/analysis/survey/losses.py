"""What a misfit costs, in chi-square, and the weight that it keeps. Misfits are in sigmas."""

from collections.abc import Callable

import numpy as np

from ...core.linalg import Array

Loss = Callable[[Array], tuple[Array, Array]]

# The sigmas from which a long range is discounted, and those from which anything else is.
_LONG, _STRAY = 1.6, 4.0


def gaussian(misfit: Array) -> tuple[Array, Array]:
    return misfit * misfit, np.ones_like(misfit)


def cauchy(misfit: Array) -> tuple[Array, Array]:
    grown = 1 + (misfit / _STRAY) ** 2
    return _STRAY**2 * np.log(grown), 1 / grown


def one_sided(misfit: Array) -> tuple[Array, Array]:
    """An obstacle only lengthens a path, so long ranges have Geman and McClure's bounded loss."""
    cost, weight = cauchy(misfit)
    kept, is_long = 1 / (1 + (misfit / _LONG) ** 2), misfit > 0
    return np.where(is_long, misfit * misfit * kept, cost), np.where(is_long, kept * kept, weight)
