"""`las-sdt solve` on the real UWB recording, and on ten times as much."""

import os
import subprocess
import tempfile
import time
from pathlib import Path


def solve(source: Path, output: Path) -> tuple[float, float]:
    """Seconds and peak megabytes of the whole command, Python's start included."""
    options = ["-p", "dimensions:=2", "-p", "mode:=tracking"]
    start = time.perf_counter()
    with subprocess.Popen(
        ["las-sdt", "solve", str(source), "-o", str(output), *options], stdout=subprocess.DEVNULL
    ) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError("las-sdt solve failed")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def run() -> None:
    source = Path(os.environ.get("LAS_SDT_RECORDINGS", ""), "uwb_room/measurements.csv")
    if not source.exists():
        print("  skipped: LAS_SDT_RECORDINGS does not name a folder with uwb_room")
        return
    header, *rows = (line.split(",", 2) for line in source.read_text().splitlines())
    duration = float(rows[-1][1]) - float(rows[0][1])
    with tempfile.TemporaryDirectory() as folder:
        longer, output = Path(folder, "long.csv"), Path(folder, "fixes.csv")
        with longer.open("w") as file:
            print(",".join(header), file=file)
            for lap in range(10):
                for number, when, rest in rows:
                    print(
                        f"{lap}-{number},{float(when) + lap * (duration + 5):.9f},{rest}", file=file
                    )
        for laps, (seconds, megabytes) in (
            (1, min(solve(source, output) for _ in range(3))),
            (10, solve(longer, output)),
        ):
            print(
                f"  tracking uwb_room x{laps:<2}: {seconds:5.1f} s, "
                f"{laps * duration / seconds:.1f} times faster than recorded, {megabytes:.0f} MB"
            )
