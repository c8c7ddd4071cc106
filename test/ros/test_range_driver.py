import pytest
from kits import KITS, lec, place, rounds, write_site
from terminal import Terminal

from las_sdt_ros.io.messages import topics
from las_sdt_ros.io.messages.decoding import vector


class Tag(Terminal):
    """At rest. A DWM1001 is silent until its shell has been opened and given the command."""

    def __init__(self, port, kit):
        super().__init__(port)
        self._kit, self._rounds, self._typed = kit, enumerate(rounds(10**6, speed=0.0)), b""

    def send(self):
        self._typed += (typed := self.read())
        if self._kit is not lec or b"lec\r" in self._typed.partition(b"\r\r")[2]:
            self.write(self._kit(*next(self._rounds)) + b"\xff bad line\r\n")
        elif b"\r\r" in typed:
            self.write(b"\r\ndwm> ")


def assert_poses_come(rig, tag):
    poses = rig.heard[topics.POSE]
    poses.clear()
    rig.until(lambda: len(poses) > 10, tag.send)
    assert vector(poses[-1].pose.pose.position)[:2] == pytest.approx(place(0)[:2], abs=0.1)


@pytest.mark.parametrize("kit", KITS)
def test_poses_come_from_each_kit(rig, tmp_path, kit):
    rig.localizer(file=write_site(tmp_path, kit))
    tag = Tag(tmp_path / "port", kit)
    rig.start("range_driver", f"port:={tmp_path}/port", file=None)
    assert_poses_come(rig, tag)
    tag.pull_out()
    if kit is KITS[1]:
        rig.until(lambda: "trying again" in rig.log)
        tag.plug_in()
        assert_poses_come(rig, tag)
        tag.pull_out()
        assert "skipped" in rig.log


def test_the_launch_file_starts_both(rig, launch, tmp_path):
    rig.listen(topics.POSE)
    tag, given = Tag(tmp_path / "port", KITS[1]), f"port:={tmp_path}/port"
    launch("launch/ranges.launch.py", given, f"namespace:={rig.namespace}")
    assert_poses_come(rig, tag)
    tag.pull_out()


def test_an_array_of_ranges_is_in_the_anchor_files_order(rig, tmp_path):
    from std_msgs.msg import Float32MultiArray

    rig.localizer(file=write_site(tmp_path))
    ranges, poses = rounds(10**6, speed=0.0), rig.heard[topics.POSE]
    publish = rig.publishers[topics.RANGES].publish
    rig.until(
        lambda: len(poses) > 10, lambda: publish(Float32MultiArray(data=[*next(ranges).values()]))
    )
    assert vector(poses[-1].pose.pose.position)[:2] == pytest.approx(place(0)[:2], abs=0.1)
