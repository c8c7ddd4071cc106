"""Runs the filter as far as the fixes have come, and a copy of it on to the newest sample."""

from collections import deque

import numpy as np

from ...core.inertial.bank import Bank
from ..events import SECOND
from ..frames.attitude import Attitude
from ..frames.geometry import yaw_between
from .audit import Audit
from .mark import Mark
from .samples import Step

# A fix may come this long before or after the samples of its moment (ns).
PATIENCE = 3 * SECOND
# For this long the base is taken to turn at one rate (ns).
_FRESH = SECOND // 2
# More steps or fixes than this never wait.
_MOST = 10_000
# Successive fixes share their errors, so each counts as this many times less sure.
_SHARED = 3.0
# They count for still less where more than one comes in this many seconds.
_CLOSE = 0.03
# The sigma of a gyro's bias, and of one that nobody has calibrated, for a second attempt (rad/s).
_BIAS, _WORST_BIAS = 0.01, 0.05
# The variance of the first yaw, which only makes one hypothesis the first (rad^2).
_ANY_YAW = 100.0


class Navigator:
    def __init__(self, audit: Audit) -> None:
        self.head = Bank()  # at the end of `step`; it has no hypothesis before the first fix
        self.step: Step | None = None
        self.mark: Mark | None = None  # the last that it has taken
        self._audit, self._settled, self._time = audit, Bank(), 0
        self._steps: deque[Step] = deque()  # that the settled filter has yet to finish
        self._marks: deque[Mark] = deque(maxlen=_MOST)

    def add_step(self, step: Step) -> None:
        if self.step is None or step.start != self.step.end:
            self._steps.clear()
            self._time, self.mark = step.start, None
            self._settled.count = self.head.count = 0
        self.step = step
        self._steps.append(step)
        self.head.advance(step.reading, (step.end - step.start) / SECOND)
        self._settle(step.end)
        first = self._steps[0]
        if first.end < step.end - PATIENCE or len(self._steps) > _MOST:
            self._run_to(first.end)
            self._steps.popleft()

    def add_mark(self, mark: Mark) -> bool:
        """Whether it is of the time of the samples."""
        if self.step is None or abs(mark.stamp - self.step.end) > PATIENCE:
            return False
        self._marks.append(mark)
        self._settle(self.step.end)
        return True

    def attitude_at(self, stamp: int) -> Attitude | None:
        """As the filter has it, at the last fix or near the newest sample."""
        bank, step, time = self.head, self.step, self.step.end if self.step else 0
        if self._steps and abs(stamp - self._time) < abs(stamp - time):
            bank, step, time = self._settled, self._steps[0], self._time
        if step is None or not bank.count or abs(stamp - time) > _FRESH:
            return None
        found = Attitude(*bank.attitude(step.reading))
        return found if stamp == time else found.after((stamp - time) / SECOND)

    def _settle(self, now: int) -> None:
        marks, last = self._marks, self.mark
        while marks and not now < marks[0].stamp <= now + PATIENCE:
            mark = marks.popleft()
            if self._time < mark.stamp <= now:
                self._run_to(mark.stamp)
                self._take(mark)
        if self.mark is not last:
            self.head.copy_from(self._settled)
            for start, end, reading in self._steps:
                self.head.advance(reading, (end - max(start, self._time)) / SECOND)

    def _run_to(self, stamp: int) -> None:
        """The step in which it stops stays."""
        while True:
            _, end, reading = self._steps[0]
            dt, self._time = (min(end, stamp) - self._time) / SECOND, min(end, stamp)
            self._settled.advance(reading, dt)
            self._audit.trial.advance(reading, dt)
            if end >= stamp:
                return
            self._steps.popleft()

    def _take(self, mark: Mark) -> None:
        last, self.mark, bank, audit = self.mark, mark, self._settled, self._audit
        follows = last is not None and mark.follows
        is_due = follows and audit.is_due(mark)
        is_lost = is_due and not audit.judge(mark)
        follows = follows and not is_lost
        # The first time, it is more likely the fix that has jumped.
        if last is None or (is_lost and audit.is_unsound):
            reading = np.mean([step.reading for step in self._steps], axis=0)
            bank.begin(reading, _WORST_BIAS if is_lost else _BIAS)
            bank.split(0.0, _ANY_YAW, mark.arm)
        if mark.heading is not None:
            turn = yaw_between(bank.attitude(self._steps[0].reading)[0], mark.heading.orientation)
            bank.split(turn, mark.heading.variance, mark.arm)
        if last is not None and follows:
            elapsed = (mark.stamp - last.stamp) / SECOND
            covariance = _SHARED * max(_CLOSE / elapsed, 1.0) * mark.covariance[:3, :3]
            bank.correct(mark.state, covariance, mark.arm, elapsed)
        else:
            bank.place(mark.state, mark.covariance, mark.arm)
        if is_due or not follows:
            audit.begin(bank, mark)
