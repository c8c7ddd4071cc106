"""Chooses what says where the antenna was: a track, odometry, or nothing."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.spatial.transform import Rotation

from ...core.linalg import Array
from ...core.table import PATH_COLUMNS, VX, YAW, X
from ...io.tables.fixes import ORIENTATION
from ...io.track import Trajectory
from ...pipeline.settings import InputError
from .drive import Drive
from .gathering import FEWEST_ROUNDS

# A track is trusted across gaps of this many of its usual steps.
_GAP = 3.5
# Its velocity is the mean over this many seconds, so that its jitter does not pass for motion.
_SMOOTHED = 0.6


def with_reference(drive: Drive, track: Trajectory | None) -> tuple[Drive, list[str]]:
    """The rounds that can be used, and what the user should know of that choice."""
    notes, has_wheels = [], drive.stretch > 0
    if len(np.unique(drive.tag)) > 1 and not (track is not None and drive.clock_model == "zero"):
        drive = drive.only((drive.tag == np.bincount(drive.tag).argmax())[drive.round])
        notes.append("only one of the tags is used")
        has_wheels = drive.stretch > 0
    if track is not None:
        drive, said = _on_track(replace(drive, odometry=None), track)
        notes += said
    elif has_wheels.mean() > 0.5:
        drive = drive.only(has_wheels[drive.round])
    elif drive.odometry is not None:
        drive = replace(drive, odometry=None)
        notes.append("odometry is not used, since most rounds have none")
    return drive.of_the_heard(), notes


def _on_track(drive: Drive, track: Trajectory) -> tuple[Drive, list[str]]:
    times, rows = np.unique(track.time, return_index=True)
    if len(times) < 2:
        raise InputError("the track has under two poses")
    step, wanted, notes = np.median(np.diff(times)), drive.time[drive.round] + drive.dt, []
    after = np.searchsorted(times, wanted).clip(1, len(times) - 1)
    is_known = (times[0] <= wanted) & (wanted <= times[-1])
    is_known &= times[after] - times[after - 1] <= _GAP * step
    if len(np.unique(drive.round[is_known])) < FEWEST_ROUNDS:
        raise InputError(
            f"the track runs from {times[0]:.3f} to {times[-1]:.3f} s, and the ranges from "
            f"{wanted.min():.3f} to {wanted.max():.3f} s; they must have one time base"
        )
    if is_known.mean() < 0.9:
        notes.append(f"the track covers {is_known.mean():.0%} of the ranges; the rest are not used")
    drive, wanted = drive.only(is_known), wanted[is_known]

    places, turns = track.position[rows], track.columns(*ORIENTATION)[rows]
    is_level = drive.dimensions == 2 or not np.isfinite(places[:, 2]).all()
    if is_level:
        places[:, 2] = drive.height
    width = max(round(_SMOOTHED / step), 1)
    velocities = uniform_filter1d(np.gradient(places, times, axis=0), width, axis=0)
    is_turned = np.linalg.norm(np.nan_to_num(turns), axis=1) > 0.5
    if not is_turned.any() or (turns[is_turned, 3] == 1).all():
        is_turned[:] = False
        if drive.arm[:, :2].any():
            turns, is_turned = _forwards(velocities)
            notes.append("the track has no heading, so the robot is taken to drive forwards")

    def at_receptions(values: Array, known: Array | slice = slice(None)) -> Array:
        return np.column_stack([np.interp(wanted, times[known], x[known]) for x in values.T])

    table, arm = np.zeros((len(wanted), PATH_COLUMNS)), drive.arm[drive.round]
    table[:, X : X + 3], table[:, VX : VX + 3] = at_receptions(places), at_receptions(velocities)
    table[:, YAW] = np.nan
    if is_turned.any():
        matrices = np.zeros((len(times), 9))
        matrices[is_turned] = Rotation.from_quat(turns[is_turned]).as_matrix().reshape(-1, 9)
        turned = at_receptions(matrices, is_turned).reshape(-1, 3, 3)
        table[:, YAW] = np.arctan2(turned[:, 1, 0], turned[:, 0, 0])
        arm = np.einsum("nij,nj->ni", turned, arm)
    table[:, X : X + 2 + (not is_level)] += arm[:, : 2 + (not is_level)]
    return replace(drive, track=table), notes


def _forwards(velocities: Array) -> tuple[Array, Array]:
    """Orientations along the way, and where the robot is fast enough to show one."""
    speeds = np.linalg.norm(velocities[:, :2], axis=1)
    yaws = np.arctan2(velocities[:, 1], velocities[:, 0])
    return Rotation.from_euler("z", yaws[:, None]).as_quat(), speeds >= np.quantile(speeds, 0.9) / 3
