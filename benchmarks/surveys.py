"""`las-sdt survey` and `check` on five minutes among 16 anchors, and on ten times as much."""

import tempfile
from pathlib import Path

from offline import measure
from warehouse import OPTIONS, STEP, Warehouse, driven


def run() -> None:
    for site in (Warehouse(), Warehouse(laps=10)):
        with tempfile.TemporaryDirectory() as scratch:
            folder, knocked = site.write(Path(scratch)), site.anchors
            knocked[6, 0] += 0.5
            inputs = folder / "measurements.csv", *OPTIONS, "-o", folder / "found.csv"
            wheels, high = f"--odometry={folder}/odometry.csv", "--anchor-height=6.5"
            sound = f"-panchors_file:={site.write_anchors(folder / 'sound.csv')}"
            wrong = f"-panchors_file:={site.write_anchors(folder / 'wrong.csv', knocked)}"
            jobs = {
                "survey from a track": (0, "survey", f"--track={folder}/slam.csv", high),
                "survey from odometry": (0, "survey", wheels, high),
                "check of a sound site": (0, "check", wheels, sound),
                "check with a knocked anchor": (1, "check", wheels, wrong),
            }
            minutes = len(driven(site.goals)[0]) * STEP * site.laps / 60
            for name, (status, *arguments) in jobs.items():
                seconds, peak = measure(*arguments, *inputs, status=status)
                print(f"  {name}, {minutes:.0f} min: {seconds:.1f} s, {peak:.0f} MB", flush=True)
