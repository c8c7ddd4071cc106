"""The units in which ranges and places may have been given by mistake."""

from typing import NamedTuple

import numpy as np

from ...core.linalg import Array

# WGS 84's equatorial radius (m), and the square of its eccentricity.
_RADIUS, _SQUARED_ECCENTRICITY = 6_378_137.0, 0.00669438
_SIZES = {"feet": 0.3048, "inches": 0.0254, "cm": 0.01, "mm": 0.001}


class Unit(NamedTuple):
    name: str
    of_ranges: float = 1.0  # the metres in one of the ranges' units
    of_places: float = 1.0
    scale: float = 1.0  # by which ranges read long, for no unit's sake
    latitude: int | None = None  # which coordinate it is, if the places are in degrees

    def places(self, listed: Array) -> Array:
        """In metres. Degrees become east and north of the first anchor."""
        if self.latitude is None:
            return listed * self.of_places
        north, east = np.radians(listed[:, [self.latitude, 1 - self.latitude]]).T
        flat = 1 - _SQUARED_ECCENTRICITY * np.sin(north[0]) ** 2
        x = (east - east[0]) * _RADIUS * np.cos(north[0]) / flat**0.5
        y = (north - north[0]) * _RADIUS * (1 - _SQUARED_ECCENTRICITY) / flat**1.5
        return np.column_stack((x, y, listed[:, 2]))


METRES = Unit("metres")
DEGREES = Unit("degrees", latitude=1), Unit("degrees", latitude=0)
NAMED = (
    *(Unit(name, of_ranges=size) for name, size in _SIZES.items()),
    *(Unit(name, of_places=size) for name, size in _SIZES.items()),
    Unit("there and back", of_ranges=0.5),
)
# As with a wrong `propagation_speed`. The scale is freed from the nearest of these.
UNNAMED = tuple(Unit("", scale=1.12**power) for power in range(-15, 16) if power)


def may_be_degrees(listed: Array) -> bool:
    """No site is a decimetre across."""
    level = listed[np.isfinite(listed[:, 0]), :2]
    return bool(0 < np.ptp(level, axis=0).max() < 0.1 and abs(level).max() <= 360)
