"""The fix CSV: one row for every round."""

import json
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from itertools import compress
from pathlib import Path

import numpy as np

from ...pipeline.anchors import MAX_ANCHORS
from ...pipeline.outputs.estimate import Estimate
from ...pipeline.timeline.clocks import Throttle
from ..output import csv_writer, seconds_text
from .table import safe_text

STATE = ("x", "y", "z", "vx", "vy", "vz", "clock_offset", "clock_drift")
SIGMAS = tuple(f"sigma_{name}" for name in STATE)
CORRELATIONS = ("cov_xy", "cov_xz", "cov_yz")
ORIENTATION = ("qx", "qy", "qz", "qw")
_NUMBERS = (*STATE, *SIGMAS, *CORRELATIONS, "chi_square", "dop", *ORIENTATION, "sigma_yaw")
_JSON = ("toa_residuals", "excluded", "new_anchors", "delays", "also_heard", "unheard_anchors")
COLUMNS = ("time", "valid", "estimator", "reason", *_NUMBERS, *_JSON)
TEXTS = ("estimator", "reason", *_JSON)
_FORMAT = ",".join(["%.6f"] * len(STATE) + ["%.7g"] * (len(SIGMAS) + len(CORRELATIONS) + 2))
_to_json = json.JSONEncoder(ensure_ascii=False, separators=(",", ":")).encode
_quoted = lru_cache(MAX_ANCHORS)(_to_json)


def fix_rows() -> Callable[[Estimate], list[str]]:
    """A function that gives each next row. Anchor ids stand only inside JSON or behind our text."""
    placed: set[str] = set()
    delays_due = Throttle(1.0)

    def row_of(estimate: Estimate) -> list[str]:
        checked, fix = estimate.checked, estimate.fix
        row = [
            seconds_text(estimate.stamp),
            "1" if estimate.valid else "0",
            fix.estimator,
            safe_text(estimate.reason),
        ]
        if estimate.valid:
            pairs = zip(checked.ids, fix.toa_residuals.tolist(), strict=True)
            residuals = [f"{_quoted(name)}:{r:.4f}" for name, r in pairs if math.isfinite(r)]
            others = []
            if len(residuals) < len(checked.ids):
                others = [*compress(checked.ids, ~np.isfinite(fix.toa_residuals))]
            excluded = estimate.excluded[0]
            numbers = _numbers(estimate, estimate.has_heading or bool(estimate.posture.attitude))
            row += [*numbers, f"{{{','.join(residuals)}}}", _to_json(excluded) if excluded else ""]
        else:
            row += [""] * (len(_NUMBERS) + 2)
            others = checked.ids
        new = {}
        if len(placed) < MAX_ANCHORS and not placed.issuperset(checked.ids):
            new = {x: checked.place(i) for i, x in enumerate(checked.ids) if x not in placed}
            placed.update(new)
        delays = {}
        if estimate.delays and delays_due(estimate.stamp):
            delays = {name: round(each.mean, 4) for name, each in estimate.delays.items()}
        unheard = {each.id: each.position for each in estimate.configured if each.id not in placed}
        return [*row, *(_to_json(each) if each else "" for each in (new, delays, others, unheard))]

    return row_of


@contextmanager
def fix_writer(path: Path, is_live: bool) -> Iterator[Callable[[Estimate], object]]:
    with csv_writer(path, COLUMNS, is_live) as write:
        row_of = fix_rows()
        yield lambda estimate: write(row_of(estimate))


def prediction_row(prediction: Estimate) -> list[str]:
    """As the message has it, so an unknown yaw is there, with a sigma that says so."""
    row = [seconds_text(prediction.stamp), "1", prediction.fix.estimator, ""]
    return [*row, *_numbers(prediction, True), *[""] * len(_JSON)]


def _numbers(estimate: Estimate, is_oriented: bool) -> list[str]:
    pose, twist, (clock, clock_covariance) = estimate.pose, estimate.twist, estimate.clock
    variances = pose.covariance.diagonal().tolist()
    variances[3:3] = twist.covariance.diagonal()[:3].tolist() + clock_covariance.diagonal().tolist()
    values = (
        *pose.linear.tolist(),
        *twist.linear.tolist(),
        *clock.tolist(),
        *map(math.sqrt, map(abs, variances[:8])),
        *map(pose.covariance.item, (1, 2, 8)),
        estimate.fix.chi_square,
        estimate.dop,
    )
    facing = [""] * 5
    if is_oriented:
        facing = [f"{each:.7f}" for each in (*pose.angular, math.sqrt(variances[-1]))]
    return [*(_FORMAT % values).split(","), *facing]
