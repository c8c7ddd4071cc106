"""What `las-sdt solve` has to say at the end of a run."""

from collections import Counter
from collections.abc import Iterator

from ..core import verdict
from ..pipeline.localizer import Localizer
from ..pipeline.outputs import remarks
from ..pipeline.outputs.estimate import Estimate
from ..pipeline.rounds.screening import listed
from .log import Log

# Advice is given when under this share of the rounds has a fix.
_FEW = 0.5

SAME_IDS = "the same ids in both files; las-sdt check can match them"


class Tally:
    def __init__(self) -> None:
        self.reasons: Counter[str] = Counter()
        self.ignored: set[str] = set()
        self.frames: Counter[str] = Counter()
        self.with_odometry = self.widened = 0

    def add(self, estimate: Estimate) -> None:
        self.reasons["" if estimate.valid else estimate.fix.reason] += 1
        self.with_odometry += estimate.posture.waypoint is not None
        self.widened += estimate.valid and estimate.tracked.widening.misfit > 0
        if len(self.ignored) + len(self.frames) < 256:
            self.ignored.update(estimate.checked.ignored_ids)
            for note in remarks.frames(estimate):
                self.frames[note] += 1


def why_no_rounds(localizer: Localizer) -> str:
    if not localizer.inlets.synchroniser.last_heard:
        return "holds no measurements"
    heard = listed(list(localizer.inlets.synchroniser.last_heard))
    return (
        f"none of the anchors ({heard}) can be synchronised; they must report each other's "
        "broadcasts, with sync.tick_rate and sync.counter_bits as their counters have them"
    )


def notes(tally: Tally, localizer: Localizer) -> Iterator[str]:
    yield from (f"{count} invalid: {why}" for why, count in tally.reasons.most_common() if why)
    found = localizer.estimator.findings
    yield from remarks.delays(found)
    if found.blocked and found.is_checked:
        yield f"blocked at the end: {listed([str(name) for name in found.blocked])}"
    rates = {
        name: ppm for name, ppm in localizer.inlets.synchroniser.rates().items() if ppm is not None
    }
    if rates:
        yield f"clock rates in ppm: {listed([f'{name} {ppm:+.3f}' for name, ppm in rates.items()])}"


def what_to_try(reason: str, localizer: Localizer, tally: Tally) -> str:
    """For the reason why most rounds have no fix, leaving out what is so already."""
    settings, chosen = localizer.settings, localizer.chosen
    in_3d, clock = settings.dimensions == 3, settings.clock_model
    track = "-p mode:=tracking, which joins short rounds" * (settings.mode != "tracking")
    flat = "-p dimensions:=2 with antenna_height for a ground robot" * in_3d
    guessed_clock = "clock_model" not in chosen
    two_way = "-p clock_model:=zero for two-way ranges" * (guessed_clock and clock == "running")
    one_way = "-p clock_model:=running for ranges that hold a clock's offset"
    by_beginning = {
        "too few measurements": [track, two_way, flat, "more anchors in reach"],
        "too few anchors": [
            two_way,
            flat,
            "more anchors in reach",
            "--odometry" * (not tally.with_odometry),
            "a larger tracking.max_sigma" * ("tracking.max_sigma" not in chosen),
        ],
        "lost rank": [
            "-p reject_outliers:=true" * (not settings.reject_outliers),
            "checking that time is each reception's own, in seconds",
        ],
        "poor geometry": [track, two_way, flat, "las-sdt plan on the anchors"],
        "ambiguous": [
            flat,
            "max_height or min_height" * (in_3d and not settings.bounds_height),
            f"an anchor out of the others' {'plane' if in_3d else 'line'}",
        ],
        "the solution is outside": [
            "checking the anchors' heights against the bounds",
            "las-sdt check",
        ],
        "refused": ["a round column that gives each round a number of its own"],
        "": [
            "las-sdt check" * ("las-sdt check" not in reason),
            "checking the anchors' ids and places, which must be metres and not degrees",
            "checking the units of the times and the ranges",
            "a larger toa_sigma" * ("toa_sigma" not in chosen and reason.startswith("incons")),
            one_way * (guessed_clock and clock == "zero"),
        ],
    }
    tries = next(each for start, each in by_beginning.items() if reason.startswith(start))
    return "; ".join(filter(None, tries))


def warnings(tally: Tally, localizer: Localizer, log: Log) -> Iterator[str]:
    """The most important is last, where it stays in sight."""
    rounds, known = tally.reasons.total(), list(localizer.health.anchors)
    yield from (f"{count} dropped: {problem}" for problem, count in localizer.dropped.items())
    yield from remarks.anchors(localizer.health.troubles())
    if tally.widened:
        yield f"{tally.widened} fixes were widened: {verdict.REASONS[verdict.MISFIT]}"
    yield from localizer.commentary.warnings
    yield from (f"{count} of {rounds} rounds: {note}" for note, count in tally.frames.items())
    if localizer.robot.path.jumps:
        yield f"odometry's pose jumped {localizer.robot.path.jumps} times; its twist bridged that"
    if log.odometry and not tally.with_odometry:
        yield "the odometry was never used: its time must be on the time base of the stamps"
    if log.imu and tally.reasons[""] and not localizer.inertial.has_begun:
        yield "the IMU was never used: its time must be on the time base of the stamps"
    yield from localizer.recall.notes
    unknown = sorted(tally.ignored - set(known)) if localizer.dropped["unknown anchor"] else []
    if unknown:
        yield f"unknown ids: {listed(unknown)}; the configured ones are {listed(known)}"
    if tally.reasons[""] < _FEW * rounds:
        reason = next(each for each, _ in tally.reasons.most_common() if each)
        what = SAME_IDS if unknown else what_to_try(reason, localizer, tally)
        yield f"{'few' if tally.reasons[''] else 'no'} fixes, mainly for: {reason}. Try {what}"
