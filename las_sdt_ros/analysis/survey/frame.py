"""The origin, the axes and the mirror side, which no distance shows."""

from collections.abc import Mapping

import numpy as np

from ...core.linalg import Array
from ..alignment import rigid_fit


def in_frame(
    ids: list[str], places: Array, known: Mapping[str, Array], axes: int, pinned: bool
) -> tuple[Array, str]:
    """The places in the frame of those that are `known`, and what gave that frame, in words."""
    free = places[:, :axes] - places[0, :axes]
    if axes == 3:
        free = free @ np.linalg.svd(free - free.mean(axis=0))[2].T
    turn = np.exp(-1j * np.angle(complex(*free[1, :2])))
    plane = (free[:, 0] + 1j * free[:, 1]) * turn
    free[:, 0], free[:, 1] = plane.real, plane.imag
    sides = np.argmax(abs(free) > 0.5 * abs(free).max(axis=0), axis=0)
    free[:, 1:] *= np.where(free[sides, range(axes)] < 0, -1.0, 1.0)[1:]
    origin, x_axis = f"{ids[0]} is the origin", f"the x axis points to {ids[1]}"
    mirror = [f"{ids[sides[1]]} has a positive y"]
    mirror += [f"{ids[sides[2]]} is above {ids[0]}"] if axes == 3 else []
    level = ["the anchors' mean plane is level"] if axes == 3 else []

    rows = [i for i, name in enumerate(ids) if name in known]
    if rows:
        wanted = np.array([known[ids[i]][:axes] for i in rows])
        source = (
            f"{'the pins' if pinned else 'the given places'} ({', '.join(ids[i] for i in rows)})"
        )
        spans = np.linalg.svd(wanted - wanted.mean(axis=0), compute_uv=False)
        spanned = int(np.count_nonzero(spans > 0.02 * spans[0] + 1e-9))
        fitted, origin = (axes if spanned > 1 else 2), f"{source} give the origin"
        rotation = np.eye(axes)
        if spanned:
            both = free[rows, :fitted], wanted[:, :fitted]
            rotation[:fitted, :fitted] = rigid_fit(*both, mirror=spanned == fitted)[0]
            x_axis, level = "they give the axes", level * (spanned < 2)
            mirror = (
                ["they give the mirror side"] if spanned == axes else ["the mirror side is a guess"]
            )
        free = free @ rotation.T
        free += (wanted - free[rows]).mean(axis=0)
    said = "; ".join([origin, x_axis, *level, *mirror])
    if "they give the mirror side" not in said:
        said += ". If the map is mirrored, --pin more anchors"
    return np.column_stack((free, places[:, axes:])), said
