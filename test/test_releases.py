"""What has been released stays. 75b3f6f wrote first_release/, and a66f4cd second_release/."""

import argparse
import inspect
import json
from dataclasses import fields, is_dataclass
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from driving import ROOT, table

from las_sdt_ros import core
from las_sdt_ros.io.messages import topics
from las_sdt_ros.pipeline.settings import Settings, parameters
from las_sdt_ros.sim.scenario import Scenario

STORED, SECOND = ROOT / "test/first_release", ROOT / "test/second_release"
# Users read these, and never make them.
RESULTS = ("Fix", "Findings", "PredictedError")


def python_names():
    for name in core.__all__:
        item = getattr(core, name)
        arguments = {} if name in RESULTS else inspect.signature(item).parameters
        for place, each in enumerate(arguments.values()):
            position = "keyword" if each.kind is each.KEYWORD_ONLY else place
            default = "" if each.default is each.empty else f" = {each.default!r}"
            yield f"python {name} {position} {each.name}{default}"
        members = [*vars(item)] if isinstance(item, type) else []
        members += [each.name for each in fields(item)] if is_dataclass(item) else []
        yield from (f"python {name}.{each}" for each in members if not each.startswith("_"))


def flags():
    for command in (
        "solve",
        "report",
        "convert",
        "simulate",
        "plan",
        "paper",
        "survey",
        "parameters",
    ):
        parser = argparse.ArgumentParser()
        import_module(f"las_sdt_ros.cli.{command}").add_arguments(parser)
        for action in parser._actions:
            for flag in action.option_strings:
                yield f"flag {command} {flag} = {action.default}{' required' * action.required}"
                yield from (f"flag {command} {flag} {choice}" for choice in action.choices or ())


def parameter_defaults():
    for schema in (Settings, Scenario):
        for name, each in parameters(schema).items():
            # A release may add choices after the older ones.
            older = (" or ".join(map(str, each.choices[:n])) for n in range(1, len(each.choices)))
            for constraint in (each.constraint, *older):
                yield f"parameter {name} = {each.default!r}, {constraint}{', live' * each.live}"


def messages(folder):
    for path in folder.glob("*.msg"):
        lines = (" ".join(line.partition("#")[0].split()) for line in path.read_text().splitlines())
        yield f"message {path.stem}: {'; '.join(filter(None, lines))}"


def topic_types(module):
    known = (each for each in vars(module).values() if isinstance(each, module.Topic))
    return (f"topic {each.name} {each.type}" for each in known)


@pytest.mark.parametrize("release", [STORED, SECOND], ids=["1.0.0", "1.1.0"])
def test_names_flags_parameters_messages_and_topics_stay(release):
    now = {*python_names(), *flags(), *parameter_defaults()}
    now |= {*messages(ROOT / "msg"), *topic_types(topics)}
    assert set((release / "public.txt").read_text().splitlines()) - now == set()


@pytest.mark.parametrize(
    ("name", "fixes"),
    [
        ("measurements.csv", "fixes.csv"),
        ("mcap", "aided_fixes.csv"),
        ("sqlite3", "aided_fixes.csv"),
    ],
)
def test_its_runs_give_the_same_fixes_in_the_same_columns(las, request, name, fixes):
    if not name.endswith(".csv"):
        request.getfixturevalue("rosbags")
    las("solve", STORED / name, "-o", "fixes.csv", "--params", STORED / "params.yaml")
    then, now = table(STORED / fixes), table("fixes.csv")
    assert list(now[0])[: len(then[0])] == list(then[0])
    np.testing.assert_allclose(
        *([[float(row[x]) for x in ("time", "x", "y")] for row in rows] for rows in (now, then)),
        rtol=0,
        # Planar odometry no longer holds the vertical speed, which moves a fix by millimetres.
        atol=1e-2 if "aided" in fixes else 1e-3,
    )


@pytest.mark.parametrize("name", ["fixes.csv", "solved"])
def test_its_fixes_can_be_reported(las, request, name):
    if not name.endswith(".csv"):
        request.getfixturevalue("rosbags")
    printed = las("report", STORED / name, "--truth", STORED / "truth.csv").out
    assert "100.0 % (4 of 4 rounds)" in printed
    assert "horizontal RMSE" in printed


@pytest.mark.parametrize("name", ["timestamps.csv", "readings"])
def test_stored_counter_readings_give_their_fixes_with_a_surveyed_anchor_file(las, request, name):
    if not name.endswith(".csv"):
        request.getfixturevalue("rosbags")
    anchors = f"-panchors_file:={SECOND}/surveyed.csv"
    las("solve", SECOND / name, "-ofixes.csv", anchors, "-pdimensions:=2", "-pantenna_height:=0.8")
    then, now = table(SECOND / "fixes.csv"), table("fixes.csv")
    assert list(now[0])[: len(then[0])] == list(then[0])
    then, now = ([row for row in rows if row["valid"] == "1"] for rows in (then, now))
    assert len(now) >= 0.9 * len(then) > 5
    assert [float(now[-1][x]) for x in "xy"] == pytest.approx(
        [float(then[-1][x]) for x in "xy"], abs=0.1
    )


def test_a_summary_keeps_its_keys(las):
    las("report", SECOND / "fixes.csv", "--truth", SECOND / "truth.csv", "-o", "report")
    then, now = (json.loads(Path(at, "summary.json").read_text()) for at in (SECOND, "report"))

    def leaves(item, path=()):
        if not isinstance(item, dict | list):
            return {path: item} if not isinstance(item, str) else {}
        pairs = item.items() if isinstance(item, dict) else enumerate(item)
        return {at: x for key, each in pairs for at, x in leaves(each, (*path, key)).items()}

    assert {at: leaves(now).get(at) for at in leaves(then)} == pytest.approx(leaves(then))
