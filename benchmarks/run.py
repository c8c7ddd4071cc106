"""Measures speed and memory. Name some of the parts to run only those."""

import os
import platform
import sys

import ceres
import imu
import node
import numpy
import offline
import reading
import rounds
import scipy
import solver
import surveys
import watch

PARTS = {
    "solver": solver.run,
    "ceres": ceres.run,
    "rounds": rounds.run,
    "offline": offline.run,
    "reading": reading.run,
    "survey": surveys.run,
    "node": node.run,
    "imu": imu.run,
    "watch": watch.run,
}

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= PARTS.keys():
        sys.exit(f"the parts are {', '.join(PARTS)}")
    print(
        f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, "
        f"numpy {numpy.__version__}, scipy {scipy.__version__}"
    )
    for name in sys.argv[1:] or PARTS:
        print(f"\n{name}", flush=True)
        PARTS[name]()
