"""The site as it really is, which differs from what the anchor file says."""

import numpy as np

from ..core.linalg import Array
from .path import follow
from .scenario import Scenario
from .scenes import Scene

# An obstacle is an upright cylinder whose radius is this share of the site's shorter side. A path
# that grazes it is longer by the first number of TOA sigmas, and one through its middle the second.
_OBSTACLE_RADIUS, _GRAZING, _THROUGH = 0.11, 2.0, 15.0


class Site:
    def __init__(self, scene: Scene, scenario: Scenario, rng: np.random.Generator) -> None:
        stated = np.array(scene.anchors)
        self.anchors = stated + scenario.survey_sigma * rng.normal(size=stated.shape)
        self.delays = scenario.delay_sigma * rng.normal(size=len(stated)) + scenario.antenna_delay
        self.speed = scene.propagation_speed * (1.0 + scenario.speed_error)
        self._sigma = scene.toa_sigma
        low, high = stated[:, :2].min(axis=0), stated[:, :2].max(axis=0)
        self._radius = _OBSTACLE_RADIUS * float((high - low).min())
        times = np.linspace(0, 400 * scene.reach[0], 4000) / scene.speed
        route = follow(scene, Scenario(still_time=0.0), times)
        self._wall = (low[0] + high[0]) / 2 if scenario.wall else None
        self._alive = np.arange(len(stated)) < len(stated) - scenario.dead_anchors
        taken = np.vstack((route.position[:, :2], stated[:, :2]))
        places = rng.uniform(low, high, (20 * scenario.obstacles, 2))
        clear = np.linalg.norm(places[:, None] - taken, axis=2).min(axis=1) > self._radius
        self.obstacles = places[clear][: scenario.obstacles]

    def reaches(self, senders: Array, ends: Array) -> Array:
        """Whether these anchors can be heard at these places. A door is half a metre deep."""
        heard = self._alive[senders]
        if self._wall is None:
            return heard
        start, end = self.anchors[senders, 0] - self._wall, ends[:, 0] - self._wall
        return heard & ((start * end > 0) | (abs(end) < 0.25))

    def excess(self, starts: Array, ends: Array) -> Array:
        """The metres that obstacles add to each of some paths."""
        if not len(self.obstacles):
            return np.zeros(len(starts))
        along, offsets = (ends - starts)[:, None, :2], self.obstacles - starts[:, None, :2]
        share = np.sum(offsets * along, axis=2) / (np.sum(along * along, axis=2) + 1e-12)
        missed = np.linalg.norm(offsets - share.clip(0, 1)[:, :, None] * along, axis=2)
        depth = np.sqrt(np.maximum(1 - (missed / self._radius) ** 2, 0.0))
        return self._sigma * np.sum((depth > 0) * _GRAZING + depth * (_THROUGH - _GRAZING), axis=1)
