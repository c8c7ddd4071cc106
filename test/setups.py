"""Set-ups with one mistake each, and what `las-sdt check` should call it."""

import numpy as np
from commissioning import las, write_day
from days import EIGHT, FLAT, IN_HALL, MISTAKES, ROOM, Day, among_racks, roaming, swapped
from warehouse import IDS, OPTIONS

_AMONG_EIGHT = IN_HALL.but(anchors=EIGHT)
_FLYING = Day((*ROOM, (6, -1, 0.3), (6, 10, 3.5), (0, 4, 0.2)), roaming((2, 2, 0.5), (10, 7, 2.5)))
_BY_DIFFERENCES = _AMONG_EIGHT.but(settings=FLAT | {"clock_model": "per_round"})


def one_id_for_two(ranges, times, places, rng):
    other = np.linalg.norm(places - (14, 13, 2.4), axis=1)
    ranges[:, 1] = np.where(rng.random(len(times)) < 0.5, rng.normal(other, 0.05), ranges[:, 1])
    return ranges


def knocked(anchors, rng):
    turn = rng.uniform(0, 2 * np.pi)
    anchors[rng.integers(len(anchors)), :2] += 0.5 * np.cos(turn), 0.5 * np.sin(turn)
    return anchors


def replaced(ranges, times, places, rng):
    ranges[:, rng.integers(ranges.shape[1])] -= 0.7
    return ranges


_KINDS = {
    "feet": "units",
    "degrees": "units",
    "two of four swapped": "ids",
    "two of eight swapped": "ids",
    "a copied range": "ids",
    "a wrong coordinate": "place",
    "an unplaced anchor": "place",
    "own offsets": "offset",
    "three long": "offset",
    "a flat file": "height",
}
SETUPS = {name: (MISTAKES[name], kind) for name, kind in _KINDS.items()} | {
    "places in cm": (IN_HALL.but(listed=lambda anchors, _: anchors * 100), "units"),
    "ranges in mm": (IN_HALL.but(fault=lambda ranges, *_: ranges * 1000), "units"),
    "shifted ids": (_AMONG_EIGHT.but(listed=lambda x, _: np.roll(x, 1, axis=0)), "ids"),
    "one id for two": (_AMONG_EIGHT.but(fault=one_id_for_two), "ids"),
    "a swap, by differences": (_BY_DIFFERENCES.but(listed=swapped), "ids"),
    "a swap, in 3D": (_FLYING.but(listed=swapped), "ids"),
    "a knocked anchor": (_AMONG_EIGHT.but(listed=knocked), "place"),
    "a replaced anchor": (_AMONG_EIGHT.but(fault=replaced), "offset"),
}


def sound(day):
    """The same run without its mistake."""
    settings = day.settings | (FLAT if day.settings.get("dimensions") == 2 else {})
    return Day(day.anchors, day.path, settings)


def ordinary(day):
    """With the small faults of a sound site: a tape's errors, delays and some blocked paths."""

    def fault(ranges, times, places, rng):
        blocked = among_racks(np.zeros(ranges.shape), times, places, rng)
        return ranges + rng.normal(0, 0.06, ranges.shape[1]) + blocked * (rng.random() < 0.5) / 2

    return sound(day).but(fault=fault, listed=lambda x, rng: rng.normal(x, 0.04))


def kinds(said):
    return {line.partition(":")[0] for line in said.out.splitlines()}


def check_day(day, seed, folder, *options):
    arguments = write_day(day, seed, folder)
    return las("check", *arguments, f"-panchors_file:={folder}/anchors.csv", *options)


def check_warehouse(site, folder, listed, *options):
    """`listed` are rows of x, y, z and delay, in the order of `IDS`."""
    assert len(listed) == len(IDS)
    anchors = site.write_anchors(site.write(folder) / "anchors.csv", listed)
    inputs = folder / "measurements.csv", f"--odometry={folder}/odometry.csv"
    return las("check", *inputs, f"-panchors_file:={anchors}", *OPTIONS, *options)


def check_recording(folder):
    odometry = [f"--odometry={each}" for each in folder.glob("odometry.csv")]
    return las("check", folder / "measurements.csv", f"--params={folder}/params.yaml", *odometry)
