"""The `ros2 bag play` command for a replay, which needs no Python library."""

from pathlib import Path

from ..messages import topics
from .contents import Contents
from .events import input_topics, resolve


def play_command(bag: Path, namespace: str, rate: str, loop: bool) -> list[str]:
    """It plays the inputs alone, under the names that a localizer in `namespace` listens to.

    It starts paused, since its own `--delay` would recur in each loop.
    """
    inputs = input_topics(Contents(bag), namespace, {})[1]
    played = {name: topics.RECORDED_TF if x is topics.TF else x for name, x in inputs.items()}
    remaps = [f"{name}:={resolve(namespace, topic.name)}" for name, topic in played.items()]
    remaps += [f"__ns:={resolve('', namespace)}"] * bool(namespace)
    command = ["ros2", "bag", "play", str(bag), "--rate", rate, "--clock", "200", "--start-paused"]
    command += ["--disable-keyboard-controls", *["--loop"] * loop]
    return [*command, "--topics", *inputs, "--remap", *remaps]
