"""A recording, played at the pace at which it was made."""

import time
from collections.abc import Iterable, Iterator

from ..devices.live import GLANCE, Stoppable
from ..pipeline.events import SECOND, Broadcast, Event, Packet, Readings

# A pause is cut to these seconds, so that one wild stamp does not stall the page.
_LONGEST_PAUSE = 10.0


def paced(events: Iterable[Event], run: Stoppable) -> Iterator[Event]:
    """The radio sets the pace, since other sensors may be on another clock."""
    due, newest = 0.0, None
    for event in events:
        if isinstance(event, Broadcast | Packet | Readings):
            if newest is None:
                due, newest = time.monotonic(), event.stamp
            step = (event.stamp - newest) / SECOND
            due += min(max(step, 0.0), _LONGEST_PAUSE)
            # A straggler changes nothing, but a recording may also start again.
            newest = newest if -1 < step < 0 else event.stamp
            while not run.is_stopped and (wait := due - time.monotonic()) > 0:
                time.sleep(min(wait, GLANCE))
        if run.is_stopped:
            return
        yield event
