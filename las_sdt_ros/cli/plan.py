"""Predict the accuracy of a layout of anchors, and suggest a slot order."""

import argparse
import logging
from pathlib import Path

import numpy as np

from ..analysis import planning
from ..core.filter.observation import CLOCK_MODELS
from ..core.linalg import Array
from ..io.config import read_anchors, shipped
from ..io.output import protect
from ..pipeline.events import MAX_RECEPTIONS
from ..pipeline.settings import InputError, Settings
from .shared import bounded

_CELLS = 60


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add, sigma = parser.add_argument, bounded(float, 1e-6, 1e6)
    add("anchors", type=Path, metavar="ANCHORS", help="an anchor file, in slot order")
    add(
        "-o",
        "--output",
        type=Path,
        default=Path("plan.png"),
        help="the picture to write (%(default)s)",
    )
    add("--toa-sigma", type=sigma, default=Settings.toa_sigma, help="a TOA's noise (%(default)s m)")
    add(
        "--doppler-sigma",
        type=sigma,
        default=Settings.doppler_sigma,
        help="a Doppler's noise (%(default)s m/s)",
    )
    add(
        "--clock-model",
        choices=CLOCK_MODELS,
        default="running",
        help="zero for two-way ranges, which have no Doppler (%(default)s)",
    )
    add("--no-doppler", action="store_true", help="for a radio that measures none")
    add(
        "--slot-interval",
        type=bounded(float, 0, 60),
        default=0.002,
        help="from one anchor to the next (%(default)s s)",
    )
    add(
        "--speed",
        type=bounded(float, 0, 1e5),
        default=1.0,
        help="the robot's speed (%(default)s m/s)",
    )
    add(
        "--dimensions",
        type=int,
        choices=(2, 3),
        help="whether height is estimated (2 for level anchors, otherwise 3)",
    )
    add(
        "--height",
        type=bounded(float, -1e7, 1e7),
        default=0.0,
        help="the antenna's z, m (%(default)s)",
    )


def run(arguments: argparse.Namespace) -> None:
    protect([arguments.anchors], arguments.output)
    anchors = read_anchors(shipped(arguments.anchors))
    if not 3 <= len(anchors) <= MAX_RECEPTIONS:
        raise InputError(
            f"{arguments.anchors}: a plan needs 3 to {MAX_RECEPTIONS} anchors, not {len(anchors)}"
        )
    ids, places = [each.id for each in anchors], np.array([each.position for each in anchors])
    site = planning.Proposal(
        places,
        arguments.dimensions or (2 if planning.is_level(places) else 3),
        arguments.height,
        arguments.toa_sigma,
        None
        if arguments.no_doppler or arguments.clock_model == "zero"
        else arguments.doppler_sigma,
        arguments.slot_interval,
        arguments.speed,
        arguments.clock_model,
    )
    for warning in planning.warnings(site, arguments.dimensions == 2):
        logging.warning(warning)
    bound = site.bound(_CELLS)
    planning.draw(site, ids, bound, arguments.output)
    print(f"position bound of one round in {site.dimensions}D: {_figures(bound)}")
    order = site.better_order()
    if order is None:
        print("no clearly better slot order was found")
    else:
        print(
            f"a better slot order is {', '.join(ids[i] for i in order)}:",
            _figures(site.bound(_CELLS, order)),
        )
    print(f"the map is in {arguments.output}")


def _figures(bound: Array) -> str:
    ranked = np.sort(bound, axis=None)
    median, worst = (
        f"{v:.3f} m" if np.isfinite(v) else "unbounded" for v in ranked[[len(ranked) // 2, -1]]
    )
    return f"median {median}, worst {worst}"
