"""`las-sdt solve` on the real UWB recording, and on ten times as much."""

import os
import subprocess
import tempfile
import time
from pathlib import Path


def megabytes(pid: int) -> float:
    """A process's resident memory; 0 once it has ended."""
    pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 2**20


def measure(*arguments: object, status: int = 0) -> tuple[float, float]:
    """Seconds and peak megabytes of a whole command, Python's start included."""
    command = ["las-sdt", *map(str, arguments)]
    start, peak = time.perf_counter(), 0.0
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        while process.poll() is None:
            peak = max(peak, megabytes(process.pid))
            time.sleep(0.05)
        if process.returncode != status:
            raise RuntimeError(f"{' '.join(command)}: {process.communicate()[1].decode()}")
    return time.perf_counter() - start, peak


def solve(source: Path, output: Path) -> tuple[float, float]:
    return measure("solve", source, "-o", output, "-pdimensions:=2", "-pmode:=tracking")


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
        for laps, (seconds, peak) in (
            (1, min(solve(source, output) for _ in range(3))),
            (10, solve(longer, output)),
        ):
            print(
                f"  tracking uwb_room x{laps:<2}: {seconds:5.1f} s, "
                f"{laps * duration / seconds:.1f} times faster than recorded, {peak:.0f} MB"
            )
