"""What a misfit costs, in chi-square, and the weight that it keeps. Misfits are in sigmas."""

from collections.abc import Callable

import numpy as np

from ...core.linalg import Array

Loss = Callable[[Array], tuple[Array, Array]]

# The sigmas from which a long range is discounted, and a short one.
_LONG, _SHORT = 1.6, 6.0
# Likewise for anything else.
_STRAY = 4.0


def unseen(blocked: Array | float) -> Array:
    """Where a share of the paths is seen to be blocked, others are too, by less than shows.

    This is the factor by which a variance grows.
    """
    return 1 + 25 * np.square(blocked)


def gaussian(misfit: Array) -> tuple[Array, Array]:
    return misfit * misfit, np.ones_like(misfit)


def cauchy(misfit: Array) -> tuple[Array, Array]:
    grown = 1 + (misfit / _STRAY) ** 2
    return _STRAY**2 * np.log(grown), 1 / grown


def one_sided(misfit: Array) -> tuple[Array, Array]:
    """Geman and McClure's bounded loss. It is narrow for long ranges, which obstacles make."""
    kept = 1 / (1 + (misfit / np.where(misfit > 0, _LONG, _SHORT)) ** 2)
    return misfit * misfit * kept, kept * kept
