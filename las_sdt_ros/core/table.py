"""The tables in which a round reaches the compiled loops: a row for each reception."""

import math

from .linalg import Array

# In 2D, z is the anchor's height above the antenna, so that ranges stay slant ranges.
X, VX, DT, TOA, TOA_SIGMA, DOPPLER, DOPPLER_SIGMA, COLUMNS = 0, 3, 6, 7, 8, 9, 10, 11
# Odometry's path begins with X and VX too. The last two are totals since the path began: the
# seconds in which it moved or turned, and the variance that its yaw has gathered.
YAW, YAW_RATE, MOVING, WANDER, PATH_COLUMNS = 6, 7, 8, 9, 10
# Larger magnitudes are corrupt data: float64 cannot resolve a range beside them.
LARGEST = 1e15


def usual_sigma(table: Array) -> float:
    """The median stated sigma of the TOAs; 1 m if there are none."""
    sigmas, toas = [], TOA
    for i in range(table.shape[0]):
        toa, sigma = table[i, toas], table[i, toas + 1]
        if abs(toa) < LARGEST and 0 < sigma < LARGEST:
            sigmas.append(sigma)
    sigmas.sort()
    count = len(sigmas)
    return (sigmas[count // 2] + sigmas[(count - 1) // 2]) / 2 if count else 1.0


def speed_sigma(table: Array, dimensions: int) -> float:
    """A robot is taken to be no faster than it could circle the site at 1 m/s^2."""
    count, spread = table.shape[0], 0.0
    for j in range(dimensions):
        total = squares = 0.0
        for i in range(count):
            apart = table[i, j] - table[0, j]
            total, squares = total + apart, squares + apart * apart
        spread += (squares - total * total / count) / count
    return min(math.sqrt(math.sqrt(spread)), 50.0) if spread > 1 else 1.0
