"""`las-sdt watch` with a real browser: its delay, its load, and its memory over hours."""

import os
import tempfile
import time
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import Any

import kits
import numpy as np
from browser import Watch, chromium, lack_of_browser, resize, until
from tables import show
from terminal import Terminal

_WARMING, _ROUNDS, _PERIOD = 40, 300, 0.1
_HOURS = 1, 4, 8
# Notes the first frame that is drawn after each count of rounds has been shown.
_OBSERVE = """window.shown = [];
new MutationObserver(() => {
  const count = Number(source.textContent.match(/(\\d+) rounds/)[1]);
  requestAnimationFrame(() => shown.push([count, Date.now() / 1000]));
}).observe(source, {childList: true});"""


def _seconds_used(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def _megabytes(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 1e6


def _count(browser: Any) -> int:
    return int(browser.execute_script("return shown.at(-1)?.[0] ?? 0"))


def _follow(browser: Any, kit: Callable[..., bytes], unheard: int) -> list[str]:
    """From the write to a pseudo-terminal to the browser's next frame."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        port, params = Terminal(folder / "port"), kits.write_site(folder)
        with (folder / "anchors.csv").open("a") as file:
            file.writelines(f"X{i},{20 + i % 32 * 10},{i // 32 * 10},2.4\n" for i in range(unheard))
        kept = "-o", folder / "fixes.csv", "--log", folder / "raw.log"
        with Watch(folder / "port", "--params", params, *kept) as watch:
            browser.get(watch.url)
            browser.execute_script(_OBSERVE)
            sent, start = [], time.time()
            for k, ranges in enumerate(kits.rounds(_WARMING + _ROUNDS + 5)):
                time.sleep(max(start + k * _PERIOD - time.time(), 0.0))
                if k == _WARMING:
                    used = _seconds_used(watch.pid)
                sent.append(time.time())
                port.write(kit(k, ranges))
            load = (_seconds_used(watch.pid) - used) / (sent[-1] - sent[_WARMING])
            watch.stop()
            counts, times = np.array(browser.execute_script("return shown")).T
        port.pull_out()
        assert counts[-1] == len(sent), "a round was lost"
    measured = np.arange(_WARMING, _WARMING + _ROUNDS)
    delays = times[np.searchsorted(counts, measured + 1)] - np.array(sent)[measured]
    return [*(f"{each:.3f} s" for each in np.percentile(delays, [50, 99, 100])), f"{load:.1%}"]


def _memory(browser: Any) -> list[str]:
    """Hours of rounds through a pipe, as fast as they are taken."""
    found, done = [], 0
    lines = (kits.lec(*each) for each in enumerate(kits.rounds(round(3600 * 24 / _PERIOD))))
    with Watch("-", "--rate", 1 / _PERIOD) as watch:
        browser.get(watch.url)
        browser.execute_script(_OBSERVE)
        for total in (1, *(round(3600 * each / _PERIOD) for each in _HOURS)):
            for line in islice(lines, total - done):
                watch.stdin.write(line)
            until(lambda total=total: _count(browser) == total)
            done = total
            found.append(f"{_megabytes(watch.pid):.1f} MB")
    return found[1:]


def run() -> None:
    if lack := lack_of_browser():
        print(f"skipped; {lack}")
        return
    cases = {
        "A DWM1001": (kits.lec, 0),
        "A line for each range": (kits.arduino, 0),
        "The same, with a silent anchor": (kits.arduino, 1),
        "A DWM1001 among 1,024 anchors": (kits.lec, 1020),
    }
    with chromium() as browser:
        resize(browser, 1200, 720)
        rows = ([name, *_follow(browser, *each)] for name, each in cases.items())
        show(["10 rounds a second", "Median delay", "99 %", "Worst", "Share of a core"], rows)
        show(["After", *(f"{each} h" for each in _HOURS)], [["Memory", *_memory(browser)]])
