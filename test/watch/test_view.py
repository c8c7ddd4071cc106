"""What the page is told, on a clock of the test's own."""

import json
import math

import numpy as np
import pytest
from driving import ANCHORS, SQUARE, Drive, altered, circling

from las_sdt_ros.pipeline.anchors import Anchor, Anchors
from las_sdt_ros.pipeline.events import SECOND, Broadcast, Reception
from las_sdt_ros.pipeline.localizer import Localizer
from las_sdt_ros.pipeline.settings import Settings
from las_sdt_ros.watch.roster import Pulse
from las_sdt_ros.watch.view import View


class Watched:
    def __init__(self, events, anchors=ANCHORS, **settings):
        settings = Settings(**{"dimensions": 2, "mode": "tracking"} | settings)
        self.localizer = Localizer(settings, anchors, lambda each: self.view.add(each, self.now))
        self.view = View(self.localizer)
        self.feed(events)

    def feed(self, events):
        for event in events:
            self.now = event.stamp / SECOND
            self.view.roster.hear(event, self.now)
            self.localizer.feed(event)

    def shown(self, later=0.0):
        return json.loads(json.dumps(self.view.at(self.now + later), allow_nan=False))

    def rows(self, later=0.0):
        return {each["id"]: each for each in self.shown(later)["anchors"]}


def test_each_anchor_has_its_range_rate_and_state():
    drive = Drive()
    watched = Watched(drive.rounds(40, heard=range(7)))
    for each in drive.rounds(12, heard=range(6)):
        each = altered(each, [2], lambda r: {"toa": r.toa + 3})
        stranger = Reception("new", each.receptions[-1].radio_time, 7.0)
        watched.feed([each._replace(receptions=[*each.receptions, stranger])])
    rows = watched.rows()
    states = {name: each["state"] for name, each in rows.items() if each["state"] != "ok"}
    assert states == {"A2": "blocked", "A6": "silent", "A7": "silent", "new": "unknown"}
    assert (rows["A6"]["detail"], rows["A7"]["detail"]) == ("for 5 s", "never heard")
    assert rows["A0"]["rate"] == 2.5
    # The clock is 100,000 km off, which is no part of a range.
    assert rows["A0"]["range"] == pytest.approx(math.dist(SQUARE[0], drive.truth[-1][:2]), abs=1.5)
    assert watched.shown()["warnings"][0].startswith("unknown anchor: new")


def test_the_ellipse_and_the_heading_are_the_poses():
    events, truth = circling(20, 1.0, (0.0, 0.0, 0.0))
    watched = Watched(events, lever_arm=(0.0, 0.0, 0.0))
    fix, last = watched.shown()["fix"], watched.localizer.last
    assert fix["yaw"] == pytest.approx(math.degrees(truth[last.stamp][1]), abs=3)
    inverse = np.linalg.inv(last.pose.covariance[:2, :2])
    for radius, degrees in ((fix["major"], fix["tilt"]), (fix["minor"], fix["tilt"] + 90)):
        end = radius * np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
        assert end @ inverse @ end == pytest.approx(5.991, rel=0.005)
    assert Watched(Drive().rounds(9)).shown()["fix"]["yaw"] is None


def test_an_old_fix_is_not_shown_as_current_and_the_cause_is_given():
    drive = Drive()
    watched = Watched(drive.rounds(9), mode="snapshot")
    assert watched.shown()["fix"]["is_current"]
    assert watched.shown(5)["status"] == "nothing heard for 5 s"
    assert not watched.shown(5)["fix"]["is_current"]
    watched.feed(drive.rounds(2, heard=range(2)))
    shown = watched.shown()
    assert shown["status"] == "no fix: too few measurements"
    assert "-p mode:=tracking" in shown["remedy"]
    assert not shown["fix"]["is_current"]
    watched.feed(drive.rounds(2))
    assert [bool(each) for each in watched.shown()["trail"][-4:]] == [True, False, True, True]


def test_an_anchor_that_gives_no_answer_is_silent():
    heard = [Reception("A0", 0.0, 5.0), Reception("A1", 0.0, 0.0), Reception("A2", 0.0, 655.35)]
    rows = Watched([Broadcast(0, "", heard)], clock_model="zero").rows()
    assert [rows[name]["state"] for name in ("A0", "A1", "A2")] == ["ok", "silent", "silent"]


def test_a_large_site_shows_the_silent_anchors_near_the_tag():
    far = [Anchor(f"far{i}", (5000.0 + i, 0.0, 0.0)) for i in range(1016)]
    watched = Watched(Drive().rounds(20, heard=range(7)), Anchors([*far, *ANCHORS]))
    assert (watched.rows()["A7"]["state"], watched.rows()["far0"]["state"]) == ("silent", "far")
    assert watched.shown()["warnings"] == ["anchor 'A7': silent"]
    assert (len(watched.rows()), watched.shown()["unlisted"]) == (31, 993)


def test_what_is_kept_has_a_bound():
    drive = Drive(slot=0.02)
    watched = Watched(drive.rounds(1))
    for k, each in enumerate(drive.rounds(700, heard=range(7))):
        noise = Reception(f"noise{k}", each.receptions[-1].radio_time, 1.0)
        watched.feed([each._replace(receptions=[*each.receptions, noise])])
    assert len(watched.shown()["trail"]) == 600
    assert len(watched.view.roster.pulses) == 8 + 256
    assert watched.rows()["A7"]["detail"] == "for 112 s"
    assert watched.rows(60).keys() == {each.id for each in ANCHORS}


def test_silence_goes_by_the_pace_but_not_by_one_outage():
    pulse = Pulse()
    for time in (0.0, 0.1, 0.2, 0.3, 60.0, 60.1):
        pulse.beat(round(time * SECOND), time)
    assert [pulse.is_silent(60.1 + each) for each in (1, 2)] == [False, True]
    pulse.beat(70 * SECOND, 70.0)
    assert [pulse.is_silent(70.0 + each) for each in (12, 60)] == [False, True]
