"""Through a private PulseAudio server, whose null sink stands for the room's air."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pytest
from driving import ROOT

from las_sdt_ros.io.messages import topics
from las_sdt_ros.io.messages.decoding import vector

PARAMS = ROOT / "config/room.yaml"


@pytest.fixture
def start_server(rig, monkeypatch):
    pytest.importorskip("pyaudio")
    if not (shutil.which("pulseaudio") and shutil.which("paplay")):
        pytest.skip("PulseAudio is not installed")
    # A socket's path must be short.
    home = rig.enter_context(tempfile.TemporaryDirectory())
    Path(home, ".asoundrc").write_text("pcm.!default { type pulse }\n")
    for name in ("HOME", "XDG_RUNTIME_DIR", "XDG_CONFIG_HOME"):
        monkeypatch.setenv(name, home)
    monkeypatch.setenv("PULSE_SERVER", f"unix:{home}/socket")
    monkeypatch.setenv("DBUS_SESSION_BUS_ADDRESS", "disabled:")
    modules = "null-sink rate=48000 channels=1", f"native-protocol-unix socket={home}/socket"
    loads = [f"--load=module-{each}" for each in modules]

    def start():
        server = subprocess.Popen(["pulseaudio", "-n", "--exit-idle-time=-1", *loads])
        rig.callback(server.wait)
        rig.callback(server.terminate)
        rig.until(Path(home, "socket").exists)
        return server

    return start


@pytest.fixture
def server(start_server):
    return start_server()


@pytest.fixture
def playing(rig, las, server):
    """The simulated recording of a microphone at rest, played over and over."""
    las("simulate", "-omic.wav", "--duration=6", "-pspeed:=0")
    players = []

    def keep_playing():
        if not players or players[-1].poll() is not None:
            players.append(subprocess.Popen(["paplay", "--latency-msec=500", "mic.wav"]))

    rig.callback(lambda: [(each.terminate(), each.wait()) for each in players])
    return keep_playing


def assert_poses_come(rig, playing):
    from las_sdt_ros.sim.room import Room

    poses, true = rig.heard[topics.POSE], Room(speed=0.0).microphone(np.zeros(1)).position[0]
    rig.until(lambda: len(poses) > 4, playing)
    assert vector(poses[-1].pose.pose.position)[:2] == pytest.approx(true[:2], abs=0.08)


def test_poses_come_from_a_sound_server_and_again_after_it_was_gone(
    rig, playing, server, start_server
):
    rig.localizer("propagation_speed:=343.0", file=PARAMS)
    rig.start("microphone_driver", file=PARAMS)
    assert_poses_come(rig, playing)
    server.terminate()
    server.wait()
    rig.until(lambda: "cannot record" in rig.log)
    rig.heard[topics.POSE].clear()
    start_server()
    assert_poses_come(rig, playing)


def test_a_device_that_is_not_there_is_named_and_awaited(rig, playing):
    driver = rig.start("microphone_driver", "device:=unplugged", file=PARAMS)
    rig.until(lambda: "no input is called 'unplugged'" in rig.log)
    assert driver.poll() is None


def test_the_launch_file_starts_both(rig, launch, playing):
    rig.listen(topics.POSE)
    launch("launch/sound.launch.py", f"params_file:={PARAMS}", f"namespace:={rig.namespace}")
    assert_poses_come(rig, playing)
