"""Draws the pictures of docs/site.md, and prints what its commands say."""

import shutil
import tempfile
from pathlib import Path

from warehouse import IDS, OPTIONS, Warehouse, save

from las_sdt_ros.cli.main import main

DOCS = Path(__file__).resolve().parents[1] / "docs"

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        site = Warehouse(seed=2, racks=2.6)
        folder = site.write(scratch)
        rough = zip(IDS, *site.anchors[:, :2].round().T, [6.5] * len(IDS), strict=True)
        planned = save(folder / "planned.csv", "id,x,y,z", rough)
        main(["plan", str(planned), "--clock-model=zero", "--height=0.4", f"-o{DOCS}/plan.png"])
        tour, found = [f"{folder}/measurements.csv", *OPTIONS], folder / "anchors.csv"
        main(["survey", *tour, f"-o{found}", f"--track={folder}/truth.csv", "--anchor-height=6.5"])
        shutil.copy(found.with_suffix(".png"), DOCS / "survey.png")
        listed = site.anchors.round(2)
        listed[6, 1] -= 0.6
        listed[[0, 1], :3] = listed[[1, 0], :3]
        main(["check", *tour, f"-panchors_file:={site.write_anchors(found, listed)}"])
