"""Plots of the paper's experiments."""

from collections.abc import Sequence
from pathlib import Path

from .experiments import INITIAL_ERRORS, NOISE, PARTS, Experiment, Point
from .plotting import figure


def _label(column: str) -> str:
    name, _, unit = column.rpartition("_")
    return f"{name.replace('_', ' ').replace('toa', 'TOA')} ({unit.replace('mps', 'm/s')})"


def draw_experiment(experiment: Experiment, points: Sequence[Point], path: Path) -> None:
    scale = "log" if experiment.variable == NOISE else "linear"
    with figure(path, 10, 7.5) as drawing:
        panels = drawing.subplots(2, 2, sharex=True).ravel()
        for i, (axes, part) in enumerate(zip(panels, PARTS, strict=True)):
            for j, variant in enumerate(experiment.variants):
                own = [point for point in points if point.label == variant.label]
                values = [point.value for point in own]
                axes.plot(values, [point.theory[i] for point in own], color=f"C{j}", linewidth=1)
                rmse = [point.rmse[i] for point in own]
                axes.plot(
                    values, rmse, "os^D"[j], color=f"C{j}", fillstyle="none", label=variant.label
                )
            axes.set(xscale=scale, yscale=scale, ylabel=f"RMSE of {_label(part)}")
            axes.set_xlabel(_label(experiment.variable) if i > 1 else "")
            axes.grid(alpha=0.3)
        panels[0].legend(fontsize=9)
        drawing.suptitle(f"{experiment.title}: simulation (marks) and theory (lines)")


def draw_convergence(rows: Sequence[tuple[float, float, float]], path: Path) -> None:
    *started, unguided = rows
    with figure(path, 10, 4) as drawing:
        panels = drawing.subplots(1, 2)
        for i, (axes, name) in enumerate(
            zip(panels, ("mean iterations", "position RMSE (m)"), strict=True)
        ):
            axes.plot(INITIAL_ERRORS, [row[i] for row in started], "o-", label="Algorithm 1")
            axes.axhline(unguided[i], color="C1", label="our start, with no guess")
            axes.set(xlabel="initial error (m)", ylabel=name)
            axes.grid(alpha=0.3)
        panels[1].axhline(unguided[2], color="black", linestyle=":", label="CRLB")
        if max(row[1] for row in rows) > 10 * unguided[2]:
            panels[1].set_yscale("log")
        panels[1].legend()
        drawing.suptitle("Table II: convergence at a TOA sigma of 10 m")
