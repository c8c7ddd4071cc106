"""`las-sdt simulate` for sound beacons: a microphone's recording, with its truth."""

import argparse

import numpy as np

from ..io.config import parse_overrides
from ..io.output import protect
from ..io.track_files import truth_beside, truth_writer
from ..io.wav import open_wav, write_wav
from ..pipeline.events import SECOND
from ..pipeline.settings import InputError, Settings, build
from ..sim.room import SPEAKERS, Room
from ..sound.waveform import RATE, Loop

_TRUTH_PERIOD = 0.02


def record_room(arguments: argparse.Namespace) -> None:
    output = arguments.output
    if output.suffix.lower() != ".wav":
        raise InputError(f"{output}: the room gives a sound recording, so name a .wav file")
    chosen = {"duration": arguments.duration, "seed": arguments.seed}
    room = build(Room, chosen | parse_overrides(arguments.param))
    truth = arguments.truth or truth_beside(output)
    protect([arguments.play], output, truth)
    played, rate = Loop.of(Settings(), len(SPEAKERS)).samples(), RATE
    if arguments.play:
        with open_wav(arguments.play) as file:
            played, rate = file.read(always_2d=True), file.samplerate
        if played.shape[1] != len(SPEAKERS) or not len(played):
            raise InputError(
                f"{arguments.play}: the room has {len(SPEAKERS)} speakers; "
                "write their loop with las-sdt beacons --params config/room.yaml"
            )
    times = np.arange(0.0, room.duration, _TRUTH_PERIOD)
    moving = room.microphone(times)
    with truth_writer(truth) as write:
        for time, *motion in np.column_stack((times, moving.position, moving.velocity)).tolist():
            write(round(time * SECOND), motion)
        write_wav(output, [room.record(played, rate)], room.sample_rate, 1)
    print(f"wrote {output} and {truth}\nsolve it with --params config/room.yaml")
