"""How well `las-sdt survey` finds anchors, and `las-sdt check` mistakes."""

import logging
import tempfile
from collections.abc import Callable
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import commissioning
import numpy as np
import setups
from recordings import location
from scipy.stats import gmean
from tables import show
from warehouse import Warehouse

SEEDS = range(4)


def in_a_folder(job: tuple[Any, ...]) -> Any:
    logging.disable()
    function, *arguments = job
    with tempfile.TemporaryDirectory() as folder:
        return function(*(Path(folder) if each is Path else each for each in arguments))


def each_of(pool: Executor, function: Callable[..., Any], jobs: list[tuple[Any, ...]]) -> list[Any]:
    """`Path` among a job's arguments stands for a new folder."""
    return list(pool.map(in_a_folder, [(function, *each) for each in jobs]))


def recordings() -> list[Path]:
    return [each.parent for each in sorted(location().glob("*/measurements.csv"))]


def survey(pool: Executor) -> None:
    def row(given: str, racks: float) -> list[str]:
        jobs = [(Warehouse(seed, racks), Path, given) for seed in SEEDS]
        found = each_of(pool, commissioning.survey_warehouse, jobs)
        errors, covered = [x.rmse for x in found], np.mean([x.covered for x in found])
        return [given, f"{racks} m", f"{min(errors):.3f} to {max(errors):.3f} m", f"{covered:.0%}"]

    rows = (row(given, racks) for racks in (2.2, 4.5) for given in ("track", "odometry", "exact"))
    show(("Warehouse, from", "racks", "horizontal RMSE", "within 3 sigmas"), rows)
    ratios = each_of(pool, commissioning.errand_ratio, [(Warehouse(x), Path) for x in SEEDS])
    print(f"\nAn errand, over that with the true anchors: {min(ratios):.2f} to {max(ratios):.2f}")
    alone = [x.rmse for x in each_of(pool, commissioning.carried, [(x, Path) for x in SEEDS])]
    print(f"Six anchors from ranges alone: {min(alone):.3f} to {max(alone):.3f} m")

    if runs := [each for each in recordings() if each.name in commissioning.TWO_WAY]:
        ratios = each_of(pool, commissioning.half_split, [(each, Path) for each in runs])
        named = zip([*(each.name for each in runs), "mean"], [*ratios, gmean(ratios)], strict=True)
        show(("Second half", "surveyed over listed"), ([n, f"{x:.2f}"] for n, x in named))
        runs = [each for each in runs if (each / "odometry.csv").exists()]
        found = each_of(pool, commissioning.from_real_odometry, [(each, Path) for each in runs])
        rows = ([each.name, f"{x.rmse:.2f} m"] for each, x in zip(runs, found, strict=True))
        show(("From odometry alone", "from the listed places"), rows)


def kinds_found(name: str, variant: Callable[..., Any] | None, seed: int, folder: Path) -> set[str]:
    """With the mistake, or in the control that a `variant` makes of its day."""
    day = setups.SETUPS[name][0]
    return setups.kinds(setups.check_day(variant(day) if variant else day, seed, folder))


def check(pool: Executor) -> None:
    def row(name: str) -> list[str]:
        found = each_of(pool, kinds_found, [(name, None, seed, Path) for seed in SEEDS])
        kind = setups.SETUPS[name][1]
        return [name, str(sum(kind in each for each in found)), str(found.count({kind}))]

    show((f"Of {len(SEEDS)} draws", "named", "alone"), map(row, setups.SETUPS))
    # Several mistakes are made in one scene, and so have the same controls.
    scenes = {repr(setups.sound(day)): name for name, (day, _) in setups.SETUPS.items()}
    for variant in (setups.sound, setups.ordinary):
        jobs = [(name, variant, seed, Path) for name in scenes.values() for seed in SEEDS]
        alarms = [each for each in each_of(pool, kinds_found, jobs) if each]
        print(f"\nFindings in {len(jobs)} {variant.__name__} runs: {alarms or 'none'}")
    runs = recordings()
    for each, said in zip(runs, pool.map(setups.check_recording, runs), strict=True):
        if said.status:
            print(f"{each.name}: {(said.out or said.err).strip()}")
