import pytest
from driving import ROOT
from sniffing import SNIFFER, sniff
from terminal import Terminal

from las_sdt_ros.io.messages import topics
from las_sdt_ros.io.messages.decoding import vector


class Sniffer(Terminal):
    """As a real node does, it sends frames once it gets a b."""

    def __init__(self, port):
        super().__init__(port)
        self._packets = sniff(600)

    def plug_in(self):
        super().plug_in()
        self._binary = False

    def send(self):
        self._binary |= b"b" in self.read()
        frames = (next(self._packets).frame for _ in range(30))
        self.write(b"noise \xbc\x00" + b"".join(frames) * self._binary)


def assert_poses_come(rig, sniffer):
    poses = rig.heard[topics.POSE]
    poses.clear()
    rig.until(lambda: len(poses) > 30, sniffer.send)
    assert vector(poses[-1].pose.pose.position) == pytest.approx(SNIFFER, abs=0.25)


def test_poses_come_from_a_serial_port_and_again_after_the_cable_is_pulled(rig, tmp_path):
    rig.localizer(file=ROOT / "config/loco.yaml")
    sniffer = Sniffer(tmp_path / "port")
    rig.start("loco_driver", f"port:={tmp_path}/port", file=None)
    assert_poses_come(rig, sniffer)
    _, anchors = rig.diagnosis(lambda status: status.message == "localized", sniffer.send)
    assert all("clock rate (ppm)" in [v.key for v in each.values] for each in anchors)
    sniffer.pull_out()
    rig.until(lambda: "trying again" in rig.log)
    sniffer.plug_in()
    rig.until(lambda: rig.log.count("reading /") == 2)
    assert_poses_come(rig, sniffer)
    sniffer.pull_out()


def test_the_launch_file_starts_both(rig, launch, tmp_path):
    rig.listen(topics.POSE)
    sniffer = Sniffer(tmp_path / "port")
    launch("launch/loco.launch.py", f"port:={tmp_path}/port", f"namespace:={rig.namespace}")
    assert_poses_come(rig, sniffer)
    sniffer.pull_out()
