"""Whether anyone waits for map to odom, and what would bring it."""

from .frames.tree import same_frame
from .localizer import Localizer


def is_wanted(localizer: Localizer) -> bool:
    """A tag with no odometry has no odom frame, and odometry in the map needs no transform."""
    settings, last = localizer.settings, localizer.robot.path.last
    frames = settings.odom_frame, last.motion.frame if last else ""
    if not settings.publish_tf or any(same_frame(each, settings.map_frame) for each in frames):
        return False
    return localizer.robot.has_odometry or settings.set_initial_pose


def why_not(localizer: Localizer) -> str:
    """Empty while it is being sent."""
    settings, latest = localizer.settings, localizer.predictor.latest
    frames = f"{settings.odom_frame} to {settings.base_frame}"
    if not settings.publish_tf:
        return "publish_tf is false"
    if not localizer.robot.has_odometry:
        return f"there is no odometry; publish odom, or the transform from {frames}"
    if not is_wanted(localizer):
        return "odometry is in the map frame"
    if latest is None:
        return "the position is not known well enough; it returns with the next fix"
    if latest.posture.waypoint is None:
        return localizer.robot.fault or "odometry has stopped, or its stamps are on another clock"
    if not latest.has_heading:
        later = "" if settings.state_file else "; state_file keeps it over a restart"
        return f"the heading is not known; drive about a metre, or give an initialpose{later}"
    return "" if latest.map_to_odom else f"publish the transform from {frames}, or odometry's pose"
