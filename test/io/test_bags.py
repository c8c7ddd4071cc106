import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
import yaml
from driving import table

from las_sdt_ros.io.bags.support import lack_of_rosbags

if lack := lack_of_rosbags():
    pytest.skip(lack, allow_module_level=True)

from rosbags.rosbag2 import CompressionFormat, CompressionMode, Reader, StoragePlugin, Writer

from las_sdt_ros.io.bags.playing import play_command
from las_sdt_ros.io.bags.reader import open_bag
from las_sdt_ros.io.bags.typestore import typestore
from las_sdt_ros.pipeline.settings import InputError

STORAGES = pytest.mark.parametrize("storage", ["mcap", "sqlite3"])


def fixes(las, source, *options):
    printed = las("solve", source, "-o", "fixes.csv", *options)
    return table("fixes.csv"), printed.err


@pytest.fixture
def expected(las):
    las(
        "simulate",
        "-o",
        "run",
        "--duration",
        4,
        "-p",
        "lever_arm:=[0.3, 0, 0.2]",
        "-p",
        "reflections:=0",
    )
    return fixes(las, "run")[0]


def rewrite(target, storage="mcap", compression=None, rename=lambda name: [name], part=slice(None)):
    writer = Writer(target, version=9, storage_plugin=StoragePlugin[storage.upper()])
    if compression:
        writer.set_compression(CompressionMode[compression], CompressionFormat.ZSTD)
    with Reader("run") as reader, writer:
        copies = {
            old.id: [
                writer.add_connection(name, old.msgtype, typestore=typestore())
                for name in rename(old.topic)
            ]
            for old in reader.connections
        }
        for old, time, data in list(reader.messages())[part]:
            for copy in copies[old.id]:
                writer.write(copy, time, data)


def test_odometry_calibration_and_the_lever_arm_come_from_the_bag(expected):
    assert (expected[-1]["estimator"], bool(expected[-1]["qw"])) == ("LAS-SDT-vk", True)
    assert sum(float(row["z"]) for row in expected) / len(expected) == pytest.approx(0.8, abs=0.08)


@pytest.mark.parametrize(
    ("storage", "compression"),
    [
        ("mcap", "FILE"),
        ("mcap", "MESSAGE"),
        ("mcap", "STORAGE"),
        ("sqlite3", None),
        ("sqlite3", "FILE"),
        ("sqlite3", "MESSAGE"),
    ],
)
def test_any_storage_and_compression(las, expected, storage, compression):
    rewrite("other", storage, compression)
    assert fixes(las, "other") == (expected, "")


@STORAGES
def test_a_split_bag_is_read_in_order(las, expected, storage):
    Path("split").mkdir()
    for i in range(12):
        rewrite(f"part_{i}", storage, part=slice(55 * i, 55 * i + 55))
        shutil.move(next(Path(f"part_{i}").glob("part*")), "split")
    assert fixes(las, "split")[0] == expected


def test_namespaces_and_remapping(las, expected):
    rewrite("one", rename=lambda name: [name if "tf" in name else f"/fleet/r1{name}"])
    assert fixes(las, "one")[0] == expected
    rewrite("two", rename=lambda name: [name] if "tf" in name else [f"/r1{name}", f"/r2{name}"])
    assert "--namespace /r1 or /r2" in las("solve", "two", "-o", "x.csv", status=1).err
    assert fixes(las, "two", "--namespace", "r2")[0] == expected
    rewrite(
        "renamed", rename=lambda name: [{"/odom": "/wheels", "/las/round": "/uwb"}.get(name, name)]
    )
    assert "--remap odom:=/wheels" in fixes(las, "renamed")[1]
    assert fixes(las, "renamed", "--remap", "odom:=/wheels")[0] == expected


@pytest.mark.parametrize(
    ("storage", "compression"), [("mcap", None), ("sqlite3", None), ("mcap", "MESSAGE")]
)
@pytest.mark.parametrize("with_metadata", [True, False])
def test_a_bag_cut_short_gives_what_it_holds(las, expected, storage, compression, with_metadata):
    rewrite("cut", storage, compression)
    file = next(Path("cut").glob("cut*"))
    content = file.read_bytes()[: file.stat().st_size * 6 // 10]
    file.write_bytes(content)
    if not with_metadata:
        Path("cut/metadata.yaml").unlink()
    found, warnings = fixes(las, "cut")
    assert "cut short" in warnings
    assert 0.4 * len(expected) < len(found) < len(expected)
    assert found == expected[: len(found)]
    assert file.read_bytes() == content


def test_messages_still_in_sqlites_log_are_read(las, expected):
    rewrite("live", "sqlite3")
    with closing(sqlite3.connect("live/live.db3")) as database:
        rows = database.execute("SELECT * FROM messages WHERE id > 100").fetchall()
        database.executescript("DELETE FROM messages WHERE id > 100; PRAGMA journal_mode = WAL")
        database.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", rows)
        database.commit()
        shutil.copytree("live", "crashed")
    assert fixes(las, "crashed")[0] == expected


@STORAGES
def test_our_bags_carry_definitions_hashes_and_qos(las, expected, storage):
    las("convert", "run", "-o", "copy", "--storage", storage)
    las("solve", "copy", "-o", "solved", "--storage", storage)
    assert fixes(las, "copy")[0] == expected
    for name in ("copy", "solved"):
        with Reader(name) as reader:
            for each in reader.connections:
                assert each.digest.startswith("RIHS01_")
                assert each.msgdef.data
                assert (each.ext.offered_qos_profiles[0].durability.name == "TRANSIENT_LOCAL") == (
                    each.topic == "/tf_static"
                )
            counts = {each.topic: each.msgcount for each in reader.connections}
    assert counts.keys() == {
        "/tf",
        *(f"/las/{name}" for name in ("pose", "twist", "odometry", "clock_state", "status")),
        "/las/delays",
        "/las/markers",
    }
    assert counts["/las/markers"] <= 8
    assert counts["/las/status"] == len(expected)
    assert (
        yaml.safe_load(Path("solved/metadata.yaml").read_text())["rosbag2_bagfile_information"][
            "storage_identifier"
        ]
        == storage
    )


@pytest.mark.parametrize("packets", ["true", "false"])
def test_csv_to_bag_and_back_changes_nothing(las, packets):
    las("simulate", "-o", "run.csv", "--duration", 1, "-p", f"packets:={packets}")
    las("convert", "run.csv", "-o", "bag")
    las("convert", "bag", "-o", "back.csv")
    assert Path("back.csv").read_text() == Path("run.csv").read_text()
    assert fixes(las, "bag")[0] == fixes(las, "run.csv")[0]


@pytest.mark.parametrize("name", ["junk.mcap", "junk.db3"])
def test_what_is_no_bag_gets_one_line(las, name):
    Path(name).write_text("not a bag at all" * 20)
    assert las("solve", name, "-o", "x.csv", status=1).err.count("\n") == 1


@STORAGES
@pytest.mark.parametrize("name", ["run #2", "what?/run", "50%20"])
def test_a_path_may_hold_what_a_uri_may_not(las, expected, storage, name):
    las("convert", "run", "-o", name, "--storage", storage)
    assert fixes(las, name) == (expected, "")


@STORAGES
def test_foreign_topics_stop_nothing_and_are_copied_as_recorded(las, expected, storage):
    rewrite("robot", "sqlite3")
    foreign = {
        "/range": ("sensor_msgs/msg/Range", "ros2msg", "float32 range_as_humble_had_it\n"),
        "/mystery": ("vendor_msgs/msg/Secret", "unknown", ""),
        "/reset/_service_event": ("std_srvs/srv/Trigger_Event", "unknown", ""),
    }
    with closing(sqlite3.connect("robot/robot.db3")) as database, database:
        for number, (name, (kind, encoding, text)) in enumerate(foreign.items(), 50):
            run = database.execute
            run("INSERT INTO topics VALUES (?, ?, ?, 'cdr', '', '')", (number, name, kind))
            run(
                "INSERT INTO message_definitions VALUES (NULL, ?, ?, ?, '')", (kind, encoding, text)
            )
            run("INSERT INTO messages VALUES (NULL, ?, 1001000000000, x'0001000007')", (number,))
    las("convert", "robot", "-o", "copy", "--storage", storage)
    assert fixes(las, "robot") == fixes(las, "copy") == (expected, "")
    with open_bag(Path("copy")) as bag:
        assert {name: bag.connections[name].msgdef.data for name in foreign} == {
            name: each[2] for name, each in foreign.items()
        }
        assert [each[2][-1] for each in bag.raw_messages(foreign)] == [7] * 3


@pytest.mark.parametrize(("given", "prefix"), [("", ""), ("robot1", "/robot1")])
def test_ros2_bag_play_is_told_to_play_the_inputs_where_the_localizer_listens(las, given, prefix):
    las("simulate", "-o", "run", "--duration", 0.2, "--namespace", "robot1")
    command = play_command(Path("run"), given, "5", True)
    played = command[command.index("--topics") + 1 : command.index("--remap")]
    names = dict(each.split(":=") for each in command[command.index("--remap") + 1 :])
    assert names.pop("__ns", "") == prefix
    assert set(played) == set(names)
    assert names == {
        "/robot1/las/round": f"{prefix}/las/round",
        "/robot1/las/clock_calibration": f"{prefix}/las/clock_calibration",
        "/robot1/odom": f"{prefix}/odom",
        "/tf": f"{prefix}/las/recorded_tf",
        "/tf_static": "/tf_static",
    }
    assert {"--start-paused", "--loop"} < set(command)
    assert "--delay" not in command
    with pytest.raises(InputError, match="missing: no such bag"):
        play_command(Path("missing"), given, "5", True)
