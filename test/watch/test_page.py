"""The live page, in a real browser."""

import math
import re
from itertools import count
from pathlib import Path

import pytest
from browser import Watch, chromium, lack_of_browser, resize, talking, until
from kits import PLACES, arduino, lec, place, write_site
from terminal import Dwm1001, Talker

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture
def browser(las):
    if lack := lack_of_browser():
        pytest.skip(lack)
    with chromium() as made:
        resize(made, 1200, 720)
        yield made


class Room:
    """A tag that a test carries about, among anchors that it switches off."""

    def __init__(self):
        self.goal, self.at, self.off = place(0), place(0), set()

    def lines(self, kit):
        for k in count():
            share = min(0.1 / (math.dist(self.at, self.goal) or 1), 1)
            self.at = [a + share * (b - a) for a, b in zip(self.at, self.goal, strict=True)]
            on = {name: each for name, each in PLACES.items() if name not in self.off}
            yield kit(k, {x: math.dist(p, self.at) + 0.02 * (k % 3 - 1) for x, p in on.items()})


def text(browser, selector):
    script = "return [...document.querySelectorAll(arguments[0])].map(x => x.innerText).join('|')"
    return browser.execute_script(script, selector)


def rows(browser):
    """By id: the range, the rate and the state."""
    cells = "[...row.cells].map(x => x.innerText.split('\\n')[0])"
    found = browser.execute_script(f"return [...rows.rows].map(row => {cells})")
    return {name: others for name, *others in found}


def states(browser):
    return {name: each[-1] for name, each in rows(browser).items()}


def dot(browser):
    """In metres, by where it is drawn between two anchors, with one scale for both axes."""
    script = """const middle = x => (b => [b.x + b.width / 2, b.y + b.height / 2])(
        x.getBoundingClientRect());
      return [dot, ...marks.querySelectorAll('path')].map(middle)"""
    (x, y), *anchors = browser.execute_script(script)
    if len(anchors) < 4:
        return math.inf, math.inf
    left, right = min(each[0] for each in anchors), max(each[0] for each in anchors)
    bottom = max(each[1] for each in anchors)
    return 12 * (x - left) / (right - left), 12 * (bottom - y) / (right - left)


def test_a_kit_moves_the_dot_and_an_anchor_that_falls_silent_shows(browser, tmp_path):
    room = Room()
    tag, params = Dwm1001(tmp_path / "port", room.lines(lec)), write_site(tmp_path, lec)
    with talking(tag), Watch("port", "--params", params) as watch:
        browser.get(watch.url)
        until(lambda: math.dist(dot(browser), room.goal[:2]) < 0.15)
        room.goal = 7.0, 6.5, 0.5
        until(lambda: math.dist(dot(browser), room.goal[:2]) < 0.15)
        assert text(browser, "#status") == "localized"
        assert text(browser, "#height, #heading-error") == "0.50|not known"
        assert browser.execute_script("return trail.getTotalLength()") > 100
        metres, _, state = rows(browser)["1783"]
        assert float(metres) == pytest.approx(math.dist(PLACES["1783"], room.goal), abs=0.2)
        assert state == "ok"

        room.off.add("1782")
        until(lambda: states(browser) == dict.fromkeys(PLACES, "ok") | {"1782": "silent"})
        resize(browser, 360, 740)
        until(lambda: browser.execute_script("return plan.clientWidth") < 360)
        until(lambda: math.dist(dot(browser), room.goal[:2]) < 0.3)
        assert browser.execute_script("return document.documentElement.scrollWidth") <= 360
        room.off.clear()
        until(lambda: states(browser)["1782"] == "ok")


def test_an_id_with_markup_stays_text(browser):
    names = [MARKUP, "<b>2</b>", "3", "4"]
    places = (
        f"{name},{x},{y},{z}\n" for name, (x, y, z) in zip(names, PLACES.values(), strict=True)
    )
    Path("anchors.csv").write_text("id,x,y,z\n" + "".join(places))
    ranges = [*(math.dist(each, place(0)) for each in PLACES.values()), 5.0]
    heard = list(zip([*names, "<script>x()</script>"], ranges, strict=True))
    log = "".join(f"{k / 10},{name},{r + k % 3 / 99}\n" for k in range(9) for name, r in heard)
    Path("<i>log.csv").write_text(f"time,id,range\n{log}")
    with Watch("<i>log.csv", "-panchors_file:=anchors.csv") as watch:
        browser.get(watch.url)
        until(lambda: text(browser, "#status") == "the input has ended")
        assert states(browser) == dict.fromkeys(names, "ok") | {"<script>x()</script>": "unknown"}
        assert "unknown anchor: <script>x()</script>" in text(browser, "#warning-list")
        assert text(browser, "#source").startswith("<i>log.csv")
        assert "<b>2</b>" in browser.execute_script("return marks.textContent")
        made = "body :is(img, script, i), td:first-child *"
        assert browser.execute_script(f"return document.querySelectorAll('{made}').length") == 0
        assert browser.get_log("browser") == []


def test_it_lists_what_it_hears_before_there_are_places(browser, tmp_path):
    Path("anchors.csv").write_text("another site's")
    with talking(Talker(tmp_path / "a port", Room().lines(arduino))), Watch("a port") as watch:
        browser.get(watch.url)
        until(lambda: states(browser) == dict.fromkeys(PLACES, "unknown"))
        assert float(rows(browser)["1784"][0]) == pytest.approx(5.77, abs=0.05)
        assert text(browser, "#status") == "no fix: no anchors are configured"
        record, survey, again = text(browser, "#steps code").split("|")
        assert record == "las-sdt watch 'a port' --log walk.log"
        assert survey.startswith("las-sdt survey walk.log -o anchors_2.csv")
        assert "anchors_file:=anchors_2.csv" in again
        assert survey in watch.stop()


def test_it_recovers_when_the_cable_and_the_connection_return(browser, tmp_path):
    tag = Talker(tmp_path / "port", Room().lines(arduino))
    flags = "port", "--params", write_site(tmp_path)

    def is_shown(status):
        is_grey = browser.execute_script("return site.classList.contains('stale')")
        return re.match(status, text(browser, "#status")) and is_grey == (status != "localized")

    with talking(tag) as still:
        with Watch(*flags) as watch:
            browser.get(watch.url)
            until(lambda: is_shown("localized"))
            with still:
                tag.pull_out()
                until(lambda: is_shown(r"nothing heard for \d+ s"))
                assert "trying again" in text(browser, "#remedy")
                tag.plug_in()
            until(lambda: is_shown("localized"))
            assert text(browser, "#remedy") == ""
        until(lambda: is_shown("no connection"))
        with Watch(*flags, port=watch.port):
            until(lambda: is_shown("localized"))
