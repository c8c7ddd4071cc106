"""What `las-sdt solve` has to say at the end of a run."""

from collections import Counter
from collections.abc import Iterator

from ..pipeline.localizer import Localizer
from ..pipeline.results import remarks
from ..pipeline.results.estimate import Estimate
from ..pipeline.rounds.screening import listed

# By how a reason begins.
_WHAT_TO_TRY = {
    "too few measurements": "-p mode:=tracking, which joins short rounds; -p dimensions:=2 for a "
    "ground robot; -p clock_model:=zero for two-way ranges",
    "too few anchors": "more anchors in reach, --odometry, or a larger tracking.max_sigma",
    "lost rank": "reject_outliers:=true, and check that time is each reception's own, in seconds",
    "poor geometry": "-p dimensions:=2 with antenna_height, and las-sdt plan on the anchors",
    "ambiguous": "-p dimensions:=2 with antenna_height, or max_height or min_height",
    "the solution is outside": "other values of min_height and max_height",
    "refused": "a round column that gives each round a number of its own",
}
_OTHERWISE = "checking the anchors' places and ids, the units of time and toa_m, and toa_sigma"
# Advice is given when under this share of the rounds has a fix.
_FEW = 0.5


class Tally:
    def __init__(self) -> None:
        self.reasons: Counter[str] = Counter()
        self.ignored: set[str] = set()
        self.frames: Counter[str] = Counter()
        self.with_odometry = 0

    def add(self, estimate: Estimate) -> None:
        self.reasons[estimate.fix.reason] += 1
        self.with_odometry += estimate.posture.waypoint is not None
        if len(self.ignored) + len(self.frames) < 256:
            self.ignored.update(estimate.checked.ignored_ids)
            self.frames.update(remarks.frames(estimate.posture, estimate.settings))


def why_no_rounds(localizer: Localizer) -> str:
    if not localizer.synchroniser.last_heard:
        return "holds no measurements"
    heard = listed(list(localizer.synchroniser.last_heard))
    return (
        f"none of the anchors ({heard}) can be synchronised; they must report each other's "
        "broadcasts, with sync.tick_rate and sync.counter_bits as their counters have them"
    )


def findings(localizer: Localizer) -> Iterator[str]:
    found = localizer.estimator.findings
    yield from remarks.delays(found)
    if found.blocked:
        yield f"blocked at the end: {listed([str(name) for name in found.blocked])}"
    rates = {name: ppm for name, ppm in localizer.synchroniser.rates().items() if ppm is not None}
    if rates:
        yield f"clock rates in ppm: {listed([f'{name} {ppm:+.3f}' for name, ppm in rates.items()])}"


def warnings(tally: Tally, localizer: Localizer, given_odometry: bool) -> Iterator[str]:
    """The most important is last, where it stays in sight."""
    rounds, known = tally.reasons.total(), list(localizer.health.anchors)
    yield from (f"{count} dropped: {problem}" for problem, count in localizer.dropped.items())
    yield from (f"anchor {name!r}: {why}" for name, why in localizer.health.troubles().items())
    yield from localizer.warnings
    yield from (f"{count} of {rounds} rounds: {note}" for note, count in tally.frames.items())
    if localizer.robot.path.jumps:
        yield f"odometry's pose jumped {localizer.robot.path.jumps} times; its twist bridged that"
    if given_odometry and not tally.with_odometry:
        yield "the odometry was never used: its time must be on the time base of the stamps"
    unknown = sorted(tally.ignored - set(known)) if localizer.dropped["unknown anchor"] else []
    if unknown:
        yield f"unknown ids: {listed(unknown)}; the configured ones are {listed(known)}"
    if tally.reasons[""] < _FEW * rounds:
        reason = next(each for each, _ in tally.reasons.most_common() if each)
        tries = (text for start, text in _WHAT_TO_TRY.items() if reason.startswith(start))
        what = "the same ids in both files" if unknown else next(tries, _OTHERWISE)
        yield f"{'few' if tally.reasons[''] else 'no'} fixes, mainly for: {reason}. Try {what}"
