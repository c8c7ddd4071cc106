"""The localizer's state of health, as REP 107 has it."""

import math
import time
from collections import deque
from collections.abc import Mapping

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

from ..pipeline.frames import same_frame
from ..pipeline.localizer import Localizer

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR
# Seconds over which rates are measured, and the least after which silence is an error.
_WINDOW = 3


class Diagnostics:
    """Call `report` about once a second."""

    def __init__(self, name: str, localizer: Localizer) -> None:
        self._name, self._localizer = name, localizer
        self._health = localizer.health
        self._history: deque[tuple[float, int, int, int]] = deque([self._counts()], _WINDOW)
        self._last_heard = time.monotonic()

    def _counts(self) -> tuple[float, int, int, int]:
        return time.monotonic(), self._health.rounds, self._health.valid, self._health.lost

    def report(self) -> list[DiagnosticStatus]:
        """The summary first, then each anchor."""
        localizer = self._localizer
        if self._health is not localizer.health:
            self._health = localizer.health
            self._history = deque([(self._history[-1][0], 0, 0, 0)], _WINDOW)
        health, last, counts = self._health, localizer.last, self._counts()
        if counts[1] > self._history[-1][1]:
            self._last_heard = counts[0]
        seconds, rounds, valid, lost = (
            a - b for a, b in zip(counts, self._history[0], strict=True)
        )
        self._history.append(counts)
        silence = counts[0] - self._last_heard
        silent = silence > max(_WINDOW - 0.5, 3 * health.period)

        troubles = health.troubles()
        concerns = localizer.warnings + self._frame_concerns()
        concerns += [f"anchor {name}: {trouble}" for name, trouble in list(troubles.items())[:8]]
        if last is None or silent:
            level = ERROR if silent else WARN
            message = f"nothing heard on las/round or las/measurement for {silence:.0f} s"
        elif not valid and not last.valid:
            level, message = ERROR, f"no fix: {last.reason}"
        else:
            concerns += [f"{rounds - valid} of the last {rounds} rounds gave no fix"] * (
                valid < 0.9 * rounds
            )
            concerns += [f"{lost} rounds were lost"] * (lost > 0.1 * rounds)
            level, message = (WARN, "; ".join(concerns)) if concerns else (OK, "localized")

        yaw = None if last is None else last.stance.yaw
        values = {
            "fix rate (Hz)": f"{valid / seconds:.1f}",
            "round rate (Hz)": f"{rounds / seconds:.1f}",
            "mode": localizer.settings.mode,
            "estimator": "none" if last is None or not last.valid else last.fix.estimator,
            "velocity aid": localizer.no_velocity_aid or "in use",
            "drift aid": localizer.no_drift_aid or "in use",
            "yaw of odom in map (rad)": (
                "unknown"
                if yaw is None
                else f"{yaw.angle:.4f}, sigma {math.sqrt(yaw.variance):.4f}"
            ),
            "rounds": health.rounds,
            "valid fixes": health.valid,
            "lost rounds": health.lost,
            **{f"dropped: {problem}": count for problem, count in localizer.dropped.items()},
        }
        statuses = [self._status("localization", level, message, values)]
        for name, anchor in health.anchors.items():
            values = {
                "heard": anchor.heard,
                "excluded": anchor.excluded,
                "mean residual (m)": f"{anchor.mean_residual:.3f}",
            }
            trouble = "silent" if silent else troubles.get(name)
            statuses.append(
                self._status(f"anchor {name}", WARN if trouble else OK, trouble or "ok", values)
            )
        return statuses

    def _frame_concerns(self) -> list[str]:
        last, settings = self._localizer.last, self._localizer.settings
        concerns = []
        if last is not None and self._localizer.body.lever_arm(last.heard.frame, settings) is None:
            concerns.append(
                f"no static transform from {settings.base_frame} to {last.heard.frame:.64}, "
                "so the pose is the antenna's"
            )
        if last is not None and last.stance.motion is not None and settings.publish_tf:
            frame = last.stance.motion.source.frame or settings.odom_frame
            if not (
                same_frame(frame, settings.odom_frame) or same_frame(frame, settings.map_frame)
            ):
                concerns.append(
                    f"odometry is in {frame:.64}, not odom_frame, so no TF is published"
                )
        return concerns

    def _status(
        self, task: str, level: bytes, message: str, values: Mapping[str, object]
    ) -> DiagnosticStatus:
        return DiagnosticStatus(
            name=f"{self._name}: {task}",
            hardware_id=self._name,
            level=level,
            message=message,
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
