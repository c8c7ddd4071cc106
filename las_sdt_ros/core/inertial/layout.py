"""Where things are in the inertial filter's state, and in a reading."""

GRAVITY = 9.80665
# The position comes first. Each has three axes.
VELOCITY, ANGLE, FORCE_BIAS, RATE_BIAS, SIZE = 3, 6, 9, 12, 15
# A reading has the force, the rate, and the variance that each adds to its integral in a second.
RATE, FORCE_NOISE, RATE_NOISE = 3, 6, 7
