"""Draws docs/watch.png: the live page of a simulated kit, with one dead anchor and obstacles."""

import tempfile
from pathlib import Path

from browser import Watch, chromium, resize, until

from las_sdt_ros.cli.main import main

PICTURE = Path(__file__).resolve().parents[1] / "docs/watch.png"
SCENE = "two_way:=true", "dead_anchors:=1", "obstacles:=2", "round_rate:=10", "speed:=2"
# A long trail, and an anchor that is blocked.
IS_TELLING = "return trail.getTotalLength() > 400 && /blocked/.test(rows.innerText)"

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        run = Path(scratch, "run")
        main(["simulate", f"-o{run}", "--duration=60", *(f"-p{each}" for each in SCENE)])
        flags = "--params=config/hall.yaml", "-pclock_model:=zero"
        with chromium() as browser, Watch(run, *flags) as watch:
            resize(browser, 1000, 560)
            browser.get(watch.url)
            until(lambda: browser.execute_script(IS_TELLING))
            browser.save_screenshot(PICTURE)
