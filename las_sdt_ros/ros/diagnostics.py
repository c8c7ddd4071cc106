"""The localizer's state of health, as REP 107 has it."""

import math
import time
from collections import deque
from collections.abc import Mapping

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

from ..core.filter.findings import Findings
from ..pipeline import transform
from ..pipeline.localizer import Localizer
from ..pipeline.outputs import remarks
from ..pipeline.outputs.health import OUT_OF_REACH
from ..pipeline.rounds.inlets import UNPLACED
from ..pipeline.rounds.screening import listed
from .inputs import SKIPPED

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR
# Seconds over which rates are measured, and the least after which silence is an error.
_WINDOW = 3


class Diagnostics:
    """Call `report` about once a second."""

    def __init__(self, name: str, localizer: Localizer) -> None:
        self._name, self._localizer = name, localizer
        self._health = localizer.health
        self._history: deque[tuple[float, int, int, int, int]] = deque([self._counts()], _WINDOW)
        self._last_heard = time.monotonic()

    def _counts(self) -> tuple[float, int, int, int, int]:
        health, skipped = self._health, self._localizer.dropped[SKIPPED]
        return time.monotonic(), health.rounds, health.valid, health.lost, skipped

    def report(self, fault: str = "") -> list[DiagnosticStatus]:
        """The summary first, then each anchor. `fault` is the node's own."""
        localizer = self._localizer
        if self._health is not localizer.health:
            self._health = localizer.health
            self._history = deque([(self._history[-1][0], 0, 0, 0, 0)], _WINDOW)
        health, last, counts = self._health, localizer.last, self._counts()
        if counts[1] > self._history[-1][1]:
            self._last_heard = counts[0]
        seconds, rounds, valid, lost, skipped = (
            a - b for a, b in zip(counts, self._history[0], strict=True)
        )
        self._history.append(counts)
        silence = counts[0] - self._last_heard
        silent = silence > max(_WINDOW - 0.5, 3 * health.period)

        troubles, findings = health.troubles(), localizer.estimator.findings
        blocked = listed([str(name) for name in findings.blocked])
        concerns = [f"overloaded: skipped {skipped} messages to keep up"] * (skipped > 0)
        no_transform = transform.why_not(localizer)
        lacks = [f"no map to odom: {no_transform}"] * bool(
            no_transform and transform.is_wanted(localizer)
        )
        concerns += lacks + localizer.commentary.warnings + self._frame_concerns()
        concerns += [fault] * bool(fault)
        concerns += [f"anchor {name}: {trouble}" for name, trouble in list(troubles.items())[:8]]
        if last is None or silent:
            level = ERROR if silent else WARN
            topics = "las/round, measurement, readings, range or ranges"
            message = f"nothing heard on {topics} for {silence:.0f} s"
            message = (
                "".join(remarks.synchronisation(localizer.inlets.synchroniser.unsynchronised()))
                or message
            )
            if localizer.dropped[UNPLACED]:
                message += f", but for a {UNPLACED}"
            message = "; ".join([message, *lacks])
        elif not valid and not last.valid:
            level, message = ERROR, "; ".join([f"no fix: {last.reason}", *lacks])
        else:
            concerns += [f"{rounds - valid} of the last {rounds} rounds gave no fix"] * (
                valid < 0.9 * rounds
            )
            concerns += [f"{lost} rounds were lost"] * (lost > 0.1 * rounds)
            level, message = (WARN, "; ".join(concerns)) if concerns else (OK, "localized")

        yaw = None if last is None else last.yaw
        if last and yaw and last.valid and last.map_to_odom:
            yaw = yaw._replace(mean=last.map_to_odom[1])
        values = {
            "fix rate (Hz)": f"{valid / seconds:.1f}",
            "round rate (Hz)": f"{rounds / seconds:.1f}",
            "mode": localizer.settings.mode,
            "estimator": "none" if last is None or not last.valid else last.fix.estimator,
            "velocity aid": localizer.commentary.no_velocity_aid or "in use",
            "drift aid": localizer.commentary.no_drift_aid or "in use",
            "IMU": localizer.inertial.condition,
            "map to odom": no_transform or "sent",
            "yaw of odom in map (rad)": (
                "unknown" if yaw is None else f"{yaw.mean:.4f}, sigma {math.sqrt(yaw.variance):.4f}"
            ),
            "blocked anchors": blocked or "none",
            "range scale (%)": f"{100 * findings.scale.mean:+.2f}",
            "propagation speed (m/s)": f"{remarks.true_speed(findings, localizer.settings):.1f}",
            "TOA noise over stated": f"{findings.toa_factor:.2f}",
            "Doppler noise over stated": f"{findings.doppler_factor:.2f}",
            "lasting error over stated": f"{findings.lasting_error:.2f}",
            "turns over odometry's": f"{1 + findings.turn_scale.mean:.3f}",
            "acceleration noise": f"{findings.acceleration_noise:.3g}",
            "drift noise": f"{findings.drift_noise:.3g}",
            "rounds": health.rounds,
            "valid fixes": health.valid,
            "lost rounds": health.lost,
            **{f"dropped: {problem}": count for problem, count in localizer.dropped.items()},
        }
        statuses = [self._status("localization", level, message, values)]
        return statuses + self._anchors(findings, silent)

    def _anchors(self, findings: Findings, silent: bool) -> list[DiagnosticStatus]:
        health, synchroniser = self._localizer.health, self._localizer.inlets.synchroniser
        rates, conditions = synchroniser.rates(), health.conditions()
        conditions |= dict.fromkeys(synchroniser.unsynchronised(), "cannot be synchronised")
        statuses = []
        for name, condition in conditions.items():
            values: dict[str, object] = {}
            if (anchor := health.anchors.get(name)) is not None:
                values |= {"heard": anchor.heard, "excluded": anchor.excluded}
                values["mean residual (m)"] = f"{anchor.mean_residual:.3f}"
            if (delay := findings.delays.get(name)) is not None:
                values["delay (m)"] = (
                    f"{delay.mean:.3f}, sigma {math.sqrt(abs(delay.variance)):.3f}"
                )
                values["blocked (m)"] = f"{findings.blocked.get(name, 0.0):.3f}"
            if (rate := rates.get(name)) is not None:
                values["clock rate (ppm)"] = f"{rate:.4f}"
            condition = "silent" if silent else condition
            level = OK if condition in ("", OUT_OF_REACH) else WARN
            statuses.append(self._status(f"anchor {name}", level, condition or "ok", values))
        return statuses

    def _frame_concerns(self) -> list[str]:
        last = self._localizer.last
        return [] if last is None else remarks.frames(last)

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
