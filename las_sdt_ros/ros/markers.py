"""Markers for RViz: the anchors in the colour of their health, and the fix's uncertainty."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import chdtri
from visualization_msgs.msg import Marker, MarkerArray

from ..io.messages.encoding import set_xyz, set_xyzw
from ..pipeline.localizer import Localizer
from ..pipeline.outputs.health import SUSPECT

_GREEN, _RED, _GREY = (0.1, 0.8, 0.2, 1.0), (0.9, 0.1, 0.1, 1.0), (0.5, 0.5, 0.5, 1.0)
_WHITE, _BLUE = (1.0, 1.0, 1.0, 1.0), (0.2, 0.5, 1.0, 0.4)
# Markers vanish unless they are drawn again, so a dead node leaves nothing that looks alive.
_LIFETIME = 2


def draw(localizer: Localizer, fresh: bool) -> MarkerArray:
    """`fresh` says that a round has come lately."""
    markers: list[Marker] = []

    def add(
        group: str,
        kind: int,
        place: Sequence[float],
        scale: Sequence[float],
        colour: Sequence[float],
    ) -> Marker:
        marker = Marker(ns=group, id=len(markers) // 2 if group != "covariance" else 0, type=kind)
        marker.header.frame_id, marker.lifetime.sec = localizer.settings.map_frame, _LIFETIME
        set_xyz(marker.pose.position, place)
        set_xyz(marker.scale, scale)
        marker.color.r, marker.color.g, marker.color.b, marker.color.a = colour
        markers.append(marker)
        return marker

    health, last = localizer.health, localizer.last
    places = np.array([each.position for each in health.anchors.values()] or [(0.0, 0.0, 0.0)])
    size = max(float(np.ptp(places, axis=0).max()) / 60, 0.1)
    for name, trouble in health.conditions().items():
        anchor = health.anchors[name]
        colour = _RED if trouble == SUSPECT else _GREY if trouble or not fresh else _GREEN
        x, y, z = anchor.position
        add("anchors", Marker.SPHERE, (x, y, z), [size] * 3, colour)
        add(
            "names", Marker.TEXT_VIEW_FACING, (x, y, z + 1.5 * size), (0, 0, size), _WHITE
        ).text = name
    if fresh and last is not None and last.valid:
        # Only a viewer needs it, and it adds much to the node's memory and start.
        from scipy.spatial.transform import Rotation

        variances, axes = np.linalg.eigh(last.pose.covariance[:3, :3])
        radius = math.sqrt(chdtri(localizer.settings.dimensions, 0.05))
        marker = add(
            "covariance",
            Marker.SPHERE,
            last.pose.linear.tolist(),
            (2 * radius * np.sqrt(abs(variances))).tolist(),
            _BLUE,
        )
        set_xyzw(
            marker.pose.orientation,
            Rotation.from_matrix(axes * np.sign(np.linalg.det(axes))).as_quat(),
        )
    return MarkerArray(markers=markers)
