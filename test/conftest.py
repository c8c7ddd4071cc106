import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

from las_sdt_ros.cli.main import main
from las_sdt_ros.io.bags.support import lack_of_rosbags

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    # Shrinking a run of the tracker takes minutes, and a failure is seeded anyway.
    phases=[Phase.explicit, Phase.generate],
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def recordings():
    folder = Path(os.environ.get("LAS_SDT_RECORDINGS", "/nonexistent")).resolve()
    if not folder.is_dir():
        pytest.skip("LAS_SDT_RECORDINGS does not name the folder of recordings")
    return folder


@pytest.fixture(scope="session")
def rosbags():
    """For tests of bags. Ubuntu has no apt package of that library."""
    if lack := lack_of_rosbags():
        pytest.skip(lack)


@pytest.fixture
def las(tmp_path, monkeypatch, capsys):
    """Runs `las-sdt` in a scratch folder, checks its status, and returns what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        found = main([str(each) for each in arguments])
        printed = capsys.readouterr()
        assert found == status, printed.err
        return printed

    return run


@pytest.fixture(scope="session")
def ros():
    """Starts ROS on loopback, in a domain of the tests' own."""
    if not os.environ.get("LAS_SDT_REQUIRE_ROS"):
        pytest.importorskip("las_sdt_ros.msg", reason="needs ROS 2, with this package built")
    import rclpy

    from las_sdt_ros.ros.running import stay_on_loopback

    os.environ["ROS_DOMAIN_ID"] = str(40 + os.getpid() % 60)
    stay_on_loopback()
    # Check the types of message fields, as Humble always does.
    os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"
    rclpy.init(args=[])
    yield
    rclpy.try_shutdown()


@pytest.fixture
def rig(ros, tmp_path):
    from harness import Rig

    with Rig(tmp_path) as made:
        yield made


@pytest.fixture
def launch(rig):
    """Starts a launch file, which is the installed package's unless its path is absolute."""
    pytest.importorskip("launch_ros", reason="launch_ros is not installed")
    from harness import LAUNCH, SHARE

    return lambda path, *arguments: rig.run("-c", LAUNCH, SHARE / path, *arguments)
