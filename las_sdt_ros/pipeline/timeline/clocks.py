"""The two clocks: ROS stamps, and the radio's counter, which may wrap."""

from collections import deque
from collections.abc import Iterable
from statistics import median_low
from typing import Generic, NamedTuple, Protocol, TypeVar

from ...core.table import LARGEST
from ..events import SECOND

# Stamps from a host jitter, so only a larger step back than this is a jump.
JITTER = SECOND // 4
# Receptions may always lie this many seconds from the middle of their round.
ANY_SPAN = 1.0


class Moment(NamedTuple):
    stamp: int
    radio_time: float


def unwrap(value: float, near: float, period: float) -> float:
    """`value`, moved by whole periods to the nearest to `near`. A period of 0 never wraps."""
    return value - period * round((value - near) / period) if period else value


def elapsed(since: Moment, until: Moment, wrap_period: float) -> float:
    """Seconds on the radio's clock, with its wraps counted by the stamps; without it, by those."""
    by_stamps = (until.stamp - since.stamp) / SECOND
    if not abs(since.radio_time) + abs(until.radio_time) < LARGEST:
        return by_stamps
    return unwrap(until.radio_time - since.radio_time, by_stamps, wrap_period)


def stray_limit(offsets: Iterable[float], pause: float) -> float:
    """Seconds from a round's middle beyond which a reception is from another time altogether.

    `offsets` are the seconds from that middle to each of its receptions. Where rounds are slow,
    the `pause` since the last one shows it, however close together most receptions come.
    """
    return max(8 * median_low(map(abs, offsets)), 8 * pause, ANY_SPAN)


class LoopDetector:
    """Tells a bag that starts again from one wild stamp."""

    def __init__(self) -> None:
        self._stamps: deque[int] = deque(maxlen=4)

    def add(self, stamp: int) -> bool:
        """Whether this stamp confirms that time has gone back."""
        before = [*self._stamps]
        self._stamps.append(stamp)
        return len(before) > 2 and max(stamp, before[-1]) < min(before[-3:-1]) - JITTER


class Throttle:
    """Lets through at most one stamp in each interval, whichever way time jumps."""

    def __init__(self, seconds: float) -> None:
        self._interval = round(seconds * SECOND)
        self._last: int | None = None

    def __call__(self, stamp: int) -> bool:
        if self._last is not None and 0 < stamp - self._last < self._interval:
            return False
        self._last = stamp
        return True


class _Stamped(Protocol):
    @property
    def stamp(self) -> int: ...


Sample = TypeVar("Sample", bound=_Stamped)


class Recent(Generic[Sample]):
    """The last samples in order of arrival, so that a wild stamp among them harms no other."""

    def __init__(self, size: int) -> None:
        self._samples: deque[Sample] = deque(maxlen=size)

    def add(self, sample: Sample) -> None:
        self._samples.append(sample)

    def __bool__(self) -> bool:
        return bool(self._samples)

    def nearest(self, stamp: int, end: int, timeout: float) -> Sample | None:
        """The sample nearest to `stamp`, if within `timeout` seconds.

        One from after `end` is the last resort: whether it has arrived yet is a race, and a replay
        must give the same answer as the live run.
        """
        if not self._samples:
            return None
        best, best_rank = None, (True, timeout * SECOND + 1)
        for sample in reversed(self._samples):
            distance = abs(sample.stamp - stamp)
            if distance <= timeout * SECOND:
                rank = (sample.stamp > end, distance)
                if rank < best_rank:
                    best, best_rank = sample, rank
            elif best is not None and sample.stamp < stamp:
                break
        return best

    def forget_after(self, stamp: int) -> None:
        kept = [sample for sample in self._samples if sample.stamp <= stamp + JITTER]
        self._samples = deque(kept, self._samples.maxlen)
