"""Runs the localizer on a simulated site, and compares its fixes with the truth."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from sites import Trial

from las_sdt_ros.analysis.scoring import Errors
from las_sdt_ros.core.linalg import Array
from las_sdt_ros.pipeline.anchors import Anchor, Anchors
from las_sdt_ros.pipeline.events import SECOND, Event
from las_sdt_ros.pipeline.localizer import Localizer
from las_sdt_ros.pipeline.outputs.estimate import Estimate
from las_sdt_ros.sim.simulation import Simulation, Truth

START = 1000 * SECOND


class Result(NamedTuple):
    rounds: int
    errors: Errors  # of the antenna, for each valid fix
    sigmas: Array  # how wrong each is, by its own covariance

    @property
    def availability(self) -> float:
        return len(self.sigmas) / max(self.rounds, 1)


class SimulatedRun:
    def __init__(self, trial: Trial, seed: int) -> None:
        self.trial = trial
        self.simulation = Simulation(trial.scenario(seed), START, scene=trial.scene)
        self.anchors = Anchors(map(Anchor, trial.scene.ids, trial.scene.anchors))

    def events(self) -> Iterator[Event]:
        return (event for _, event in self.simulation if not isinstance(event, Truth))

    def localize(
        self,
        mode: str,
        emit: Callable[[Estimate], object],
        events: Iterable[Event] | None = None,
        smooths: bool = False,
        **settings: Any,
    ) -> Localizer:
        """`events` take the place of the simulation's own."""
        chosen = replace(self.trial.settings(mode), **settings)
        localizer = Localizer(chosen, self.anchors, emit, smooths=smooths)
        for event in self.events() if events is None else events:
            localizer.feed(event)
        localizer.flush()
        return localizer

    def score(self, mode: str, events: Iterable[Event] | None = None, **settings: Any) -> Result:
        kept: list[tuple[int, Array, Array] | None] = []
        self.localize(mode, lambda each: kept.append(_essentials(each)), events, **settings)
        return self._compare(kept)

    def compare(self, estimates: Iterable[Estimate]) -> Result:
        return self._compare([_essentials(each) for each in estimates])

    def _compare(self, rounds: list[tuple[int, Array, Array] | None]) -> Result:
        valid, n = [each for each in rounds if each is not None], self.trial.dimensions
        time = np.array([stamp - START for stamp, _, _ in valid]) / SECOND
        states = np.array([state for _, state, _ in valid]).reshape(-1, 8)
        spreads = np.array([spread for _, _, spread in valid]).reshape(-1, 3, 3)
        position, velocity = self.simulation.antenna_at(time)
        errors = Errors(time, states[:, :3] - position, states[:, 4:7] - velocity, spreads)
        pairs = zip(errors.position[:, :n], spreads[:, :n, :n], strict=True)
        squares = (error @ np.linalg.solve(spread, error) for error, spread in pairs)
        return Result(len(rounds), errors, np.sqrt(np.fromiter(squares, float)))


def antenna(estimate: Estimate) -> tuple[Array, Array]:
    """Its state in 3D, and the covariance."""
    state, covariance = estimate.fix.state, estimate.fix.covariance
    if len(state) == 8:
        return state, covariance
    grow, given = np.delete(np.eye(8), (2, 6), axis=1), np.diag([0, 0, 1e-6, 0] * 2)
    return grow @ state + np.eye(8)[2] * estimate.checked.plane, grow @ covariance @ grow.T + given


def _essentials(estimate: Estimate) -> tuple[int, Array, Array] | None:
    if not estimate.valid:
        return None
    state, covariance = antenna(estimate)
    return estimate.stamp, state, covariance[:3, :3]


def pooled(results: Iterable[Result]) -> Result:
    rounds, errors, sigmas = zip(*results, strict=True)
    columns = map(np.concatenate, zip(*errors, strict=True))
    return Result(sum(rounds), Errors(*columns), np.concatenate(sigmas))
