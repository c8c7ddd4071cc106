"""Times a pipeline on pickled rounds. It uses only names that the first release has too."""

import pickle
import sys
import time

from las_sdt_ros.pipeline.anchors import Anchor, Anchors
from las_sdt_ros.pipeline.events import Broadcast, Reception
from las_sdt_ros.pipeline.localizer import Localizer
from las_sdt_ros.pipeline.settings import Settings


def main() -> None:
    settings, places, rounds = pickle.load(sys.stdin.buffer)
    anchors = Anchors(Anchor(*each) for each in places)
    localizer, times = Localizer(Settings(**settings), anchors, lambda each: each.pose), []
    for stamp, receptions in rounds:
        broadcast = Broadcast(stamp, "", [Reception(*each) for each in receptions])
        start = time.perf_counter()
        localizer.feed(broadcast)
        times.append(time.perf_counter() - start)
    pickle.dump(times, sys.stdout.buffer)


if __name__ == "__main__":
    main()
