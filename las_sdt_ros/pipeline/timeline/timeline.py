"""The one place that puts rounds in order, dates them, and matches them with odometry."""

import math
from collections import Counter, defaultdict, deque
from operator import attrgetter

from ...core.filter.observation import Gaussian
from ...core.table import LARGEST
from ..events import SECOND, Calibration
from ..frames.dead_reckoning import DeadReckoning
from ..outputs.estimate import Estimate
from ..rounds.checked import CheckedRound
from ..settings import Settings
from .alignment import LONGEST_LAG, Alignment, Correction
from .cadence import Cadence
from .clocks import LoopDetector, Moment, Recent, elapsed

# A round waits for odometry that runs behind by more than the first, up to the second (s).
_LATE, _LONGEST_WAIT = 0.1, 2.0
# Odometry is read at other stamps once its lag is off by this many seconds.
_NOTICED = 0.05
# Most robots have none, so a lag counts from this many sigmas, until it falls under half of them.
_LIKELY = 2.5


class Timeline:
    def __init__(self, dropped: Counter[str]) -> None:
        self.lag = 0  # by which odometry's stamps are ahead of the radio's (ns)
        self.calibrations: Recent[Calibration] = Recent(64)
        self._dropped, self._loops = dropped, LoopDetector()
        self._alignment = Alignment()
        self._cadences: defaultdict[int, Cadence] = defaultdict(Cadence)  # by tag
        self._previous: dict[int, Moment] = {}  # likewise
        self._last: tuple[int, int] | None = None  # the tag and stamp of any round before
        self._waiting: deque[CheckedRound] = deque()
        self._newest, self._odometry, self._odometry_period = 0, 0, 0.0
        self.odometry_is_behind = False

    def add(self, checked: CheckedRound, settings: Settings) -> None:
        if checked.ids:
            cadence = self._cadences[checked.tag]
            if cadence.is_stale(checked, settings.clock_wrap_period):
                self._dropped["repeated or overtaken round"] += 1
                return
            cadence.add(checked, settings.clock_wrap_period)
        self._newest = checked.stamp
        self._waiting.append(checked)

    def add_calibration(self, calibration: Calibration) -> None:
        if abs(calibration.drift) < LARGEST and 0 <= calibration.variance < LARGEST:
            self.calibrations.add(calibration)
        else:
            self._dropped["corrupt calibration"] += 1

    def add_odometry(self, stamp: int, period: float) -> None:
        self._odometry, self._odometry_period = stamp, period
        self.odometry_is_behind = 0 < self._newest + self.lag - stamp < _LONGEST_WAIT * SECOND

    def _follow_lag(self, lag: Gaussian) -> None:
        """From the filter's estimate."""
        sigmas = abs(lag.mean) / math.sqrt(abs(lag.variance) + 1e-12)
        if abs(lag.mean) < _NOTICED or sigmas < (_LIKELY / 2 if self.lag else _LIKELY):
            self.lag = 0
        elif abs(lag.mean - self.lag / SECOND) > _NOTICED:
            self.lag = round(min(max(lag.mean, -LONGEST_LAG), LONGEST_LAG) * SECOND)

    def align(self, estimate: Estimate, path: DeadReckoning) -> Correction | None:
        """After a round with odometry. A correction has been made to the lag, if there is one."""
        checked, tracked = estimate.checked, estimate.tracked
        if estimate.has_heading:
            self._follow_lag(tracked.stance.lag)
        place = complex(*tracked.fix.state[:2].tolist())
        # On the wrong side of a wall of anchors, it is the track that is mirrored.
        is_sure = tracked.fix.valid and not (tracked.sides and tracked.sides.doubt)
        is_troubled = tracked.stance.arm_share > 0.2 or not tracked.fix.velocity_used
        if checked.tag or not (is_sure and self._alignment.add(checked.stamp, place, is_troubled)):
            return None
        sigma = max(checked.toa_sigma, math.sqrt(tracked.fix.covariance[:2, :2].trace()))
        if found := self._alignment.check(path, self.lag / SECOND, sigma):
            self.lag = round(found.lag * SECOND) if abs(found.lag) > 0.15 else 0
        return found

    @property
    def patience(self) -> float:
        """Seconds of silence after which no burst is under way; 0 if none may be."""
        return max([each.patience for each in self._cadences.values() if each.held], default=0.0)

    def end_bursts(self, settings: Settings) -> None:
        for cadence in self._cadences.values():
            cadence.release(settings.clock_wrap_period)

    @property
    def is_waiting(self) -> bool:
        return bool(self._waiting)

    def next_due(self, settings: Settings) -> CheckedRound | None:
        """The next round, unless its burst or its odometry is still on its way."""
        if not self._waiting or (len(self._cadences) > 1 and not self._order_tags(settings)):
            return None
        if self._must_wait(self._waiting[0], settings):
            return None
        checked = self._waiting.popleft()
        self._date(checked, settings)
        return checked

    def _order_tags(self, settings: Settings) -> bool:
        """Whether no tag's burst is open. One that falls silent must not hold up the others."""
        for cadence in self._cadences.values():
            if (
                cadence.held
                and abs(self._newest - cadence.held[-1].stamp) > cadence.patience * SECOND
            ):
                cadence.release(settings.clock_wrap_period)
        if abs(self._waiting[0].stamp - self._newest) < 2 * _LONGEST_WAIT * SECOND:
            self._waiting = deque(sorted(self._waiting, key=attrgetter("stamp")))
        return not self.patience

    def _must_wait(self, checked: CheckedRound, settings: Settings) -> bool:
        if checked.is_held or not self.odometry_is_behind:
            return checked.is_held
        late = min(max(_LATE, 2 * self._odometry_period), settings.odometry__timeout)
        reached = self._odometry - self.lag
        expected = checked.stamp <= self._newest < reached + _LONGEST_WAIT * SECOND
        return expected and checked.stamp - reached > late * SECOND

    def _date(self, checked: CheckedRound, settings: Settings) -> None:
        """Give a round the time since the last in which anything was heard, and its calibration."""
        # One wild stamp is no loop, so what is slow to learn again goes only when that is sure.
        if self._loops.add(checked.stamp):
            self.calibrations.forget_after(checked.stamp)
            checked.begins_loop = True
        found = self.calibrations.nearest(checked.stamp, checked.end, settings.calibration__timeout)
        if found is not None and len(self._cadences) < 2:
            aged = settings.tracking__drift_noise**2 * abs(checked.stamp - found.stamp) / SECOND
            variance = (found.variance or settings.calibration__sigma**2) + aged
            checked.drift, checked.drift_stamp = Gaussian(found.drift, variance), found.stamp
        if not checked.ids:
            return
        previous, moment, last = self._previous.get(checked.tag), checked.moment, self._last
        self._previous[checked.tag], self._last = moment, (checked.tag, checked.stamp)
        if previous is not None:
            # A radio_time that stands still is one that the driver does not set.
            if moment.radio_time == previous.radio_time:
                moment = Moment(moment.stamp, math.nan)
            checked.own_elapsed = elapsed(previous, moment, settings.clock_wrap_period)
        if last is not None and last[0] != checked.tag:
            # Only the stamps join one tag's clock to another's.
            since = (checked.stamp - last[1]) / SECOND
            checked.elapsed = since if since > -_LONGEST_WAIT else math.nan
        elif checked.own_elapsed > 0:
            checked.elapsed = checked.own_elapsed
