"""Time and the body: late and bunched stamps, lever arms, mirrored turns and several tags."""

import numpy as np
import pytest
from bodies import BARE, OUTINGS, START, TWO_TAGS, WHEELED
from driving import MODES

from las_sdt_ros.pipeline.events import SECOND, TWO_WAY, Broadcast, Link, Packet, Reception

SEEDS = range(4)
PARKED = WHEELED.but(duration=20.0)


@pytest.mark.parametrize(
    ("name", "metres", "words"),
    [
        ("plain", 0.03, ""),
        ("returning anchors", 0.08, ""),
        ("late ranges", 0.12, "the ranges' stamps are 0."),
        ("ever later ranges", 0.12, "the ranges' stamps are 0."),
        ("late wheels", 0.12, "odometry's stamps are 0."),
        ("bursts", 0.15, ""),
        ("bursts of packets", 0.15, ""),
        ("bursts with wheels", 0.15, ""),
        ("stalls", 0.15, ""),
        ("unstated arm", 0.15, "learnt lever arm: x +0."),
        ("unstated side arm", 0.15, "learnt lever arm: x -0."),
        ("mirrored file", 0.15, "the anchors are mirrored"),
        ("two tags in bursts", 0.15, ""),
        ("wheels that must not aid", 0.05, ""),
    ],
)
def test_an_outing(name, metres, words):
    scored = OUTINGS[name].scored(SEEDS)
    assert scored.valid >= 0.9
    assert scored.rmse <= metres
    assert max(scored.wild, scored.wild_headings) <= 0.03
    assert scored.known >= 0.95 or not OUTINGS[name].has_wheels
    assert all(words in each and bool(each) == bool(words) for each in scored.words)


def test_a_lag_beyond_the_filters_reach_is_found_by_the_fit():
    scored = OUTINGS["very late ranges"].scored(SEEDS)
    assert np.sqrt(np.nanmean(scored.error[scored.time > 45] ** 2)) <= 0.12
    assert all("the ranges' stamps are 1." in each for each in scored.words)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("name", ["", " at rest", " with clocks", " with wheels"])
def test_two_tags_give_a_heading(name, mode):
    scored = OUTINGS[f"two tags{name}"].scored(range(2), mode=mode)
    assert min(scored.valid, scored.known) >= 0.95
    assert scored.rmse <= (0.07 if mode == "tracking" else 0.12)
    assert scored.degrees <= 8
    assert max(scored.wild, scored.wild_headings) <= 0.01


def test_tf_alone_places_two_tags():
    level = (0.0, 0.0, 0.0, 1.0)
    links = [Link("base_link", k, (x, 0.0, 0.0), level) for k, x in TWO_TAGS.arms.items()]
    scored = TWO_TAGS.but(duration=20.0).scored([0], lambda events: links + events, tags=())
    assert scored.known == 1
    assert scored.degrees <= 8


def test_the_heading_lapses_when_one_of_two_tags_falls_silent():
    def silenced(events):
        return [x for x in events if x.frame == "T0" or x.stamp < (START + 10) * SECOND]

    scored = TWO_TAGS.but(duration=40.0).scored(SEEDS, silenced)
    assert scored.valid >= 0.99
    assert max(scored.wild, scored.wild_headings) <= 0.01


def test_the_arm_that_is_learnt_is_right_and_one_that_is_given_is_trusted():
    outing = OUTINGS["unstated side arm"].but(duration=60.0)
    events = outing.draw(0)[0]
    learnt = outing.localize(events)[0][-1].tracked.stance
    assert abs(learnt.arm - outing.arms[""]) < 0.03
    given = outing.localize(events, lever_arm=(0.1, 0.0, 0.0))[0][-1].tracked.stance
    assert (given.arm, given.arm_variance) == (0, 0)


def test_wheels_that_must_not_aid_leave_the_position_alone():
    events = PARKED.draw(0)[0]
    with_wheels = PARKED.localize(events, odometry__aid=False)[0]
    without = PARKED.localize([x for x in events if isinstance(x, Broadcast)])[0]
    assert with_wheels[-1].has_heading
    np.testing.assert_allclose(with_wheels[-1].fix.state, without[-1].fix.state, atol=1e-6)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("fault", ["repeated", "swapped", "restamped", "same time"])
def test_one_round_out_of_order_keeps_the_heading(fault, mode):
    events = PARKED.draw(0)[0]
    first, second = [i for i, x in enumerate(events) if isinstance(x, Broadcast)][150:152]
    one = events[first]
    if fault == "swapped":
        events[first], events[second] = events[second], one
    elif fault == "same time":
        events.insert(first + 1, one._replace(receptions=one.receptions[:-1]))
    else:
        events.insert(first + 1, one._replace(stamp=one.stamp + 1000 * (fault == "restamped")))
    estimates, localizer = PARKED.localize(events, mode=mode)
    assert all(each.has_heading for each in estimates[140:] if each.valid)
    assert (np.diff([each.stamp for each in estimates]) >= 0).all()
    assert localizer.dropped["repeated or overtaken round"] == (fault != "same time")


@pytest.mark.parametrize("name", ["sonar", "A0"])
@pytest.mark.parametrize("at", [0, 100])
def test_a_stray_range_changes_nothing(name, at):
    outing = BARE.but(duration=20.0, slot=0.005, settings={"clock_model": "running"})
    events = outing.draw(0)[0]
    stamp = events[at].stamp
    events[at:at] = [
        Packet(stamp + k * 10**6, "", Reception(name, stamp / SECOND + k / 1e3, 1.5), TWO_WAY)
        for k in range(3)
    ]
    estimates, localizer = outing.localize(events)
    assert sum(each.valid for each in estimates) >= 197
    assert localizer.settings.clock_model == "running"


def test_another_input_takes_over_when_the_first_has_ended():
    one_way = BARE.but(duration=5.0, slot=0.005, settings={"clock_model": "running"})
    later = [x._replace(implied=TWO_WAY) for x in BARE.but(duration=15.0).draw(0)[0][50:]]
    estimates, localizer = one_way.localize(one_way.draw(0)[0] + later)
    assert localizer.settings.clock_model == "zero"
    assert all(each.valid for each in estimates[-60:])


def test_tags_that_are_farther_apart_than_stated_are_named():
    near = ("T0", (0.2, 0.0, 0.0)), ("T1", (-0.2, 0.0, 0.0))
    scored = TWO_TAGS.but(duration=10.0).scored([0], tags=near)
    assert "times as far apart" in scored.words[0]
    assert scored.wild == 0
