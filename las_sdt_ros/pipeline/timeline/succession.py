"""The order of a stream of samples, such as odometry's."""

from typing import Generic, Protocol, TypeVar

from ..events import SECOND
from .clocks import JITTER

# Seconds between samples beyond which the stream is broken, unless its timeout allows more.
_LONGEST_STEP = 2.0


class _Framed(Protocol):
    @property
    def stamp(self) -> int: ...

    @property
    def frame(self) -> str: ...


Sample = TypeVar("Sample", bound=_Framed)


class Succession(Generic[Sample]):
    """A stamp that does not follow the last is believed only once the next follows it."""

    def __init__(self) -> None:
        self._last: Sample | None = None
        self._stray: Sample | None = None

    def add(self, sample: Sample, timeout: float) -> list[tuple[Sample, bool]]:
        """The samples to use, each with whether it follows the one before."""
        longest = max(_LONGEST_STEP, 2 * timeout) * SECOND
        last, stray, self._stray = self._last, self._stray, None
        if last is None:
            found = [(sample, False)]
        elif last.frame == sample.frame and -JITTER < sample.stamp - last.stamp <= longest:
            found = [(sample, True)] if sample.stamp > last.stamp else []
        elif stray is None or stray.frame != sample.frame or sample.stamp <= stray.stamp:
            found, self._stray = [], sample
        elif sample.stamp - stray.stamp <= longest:
            found = [(stray, False), (sample, True)]
        else:
            found = [(sample, False)]
        self._last = sample if found else last
        return found
