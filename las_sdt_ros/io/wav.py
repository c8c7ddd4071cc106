"""WAV files: a microphone's recording as input, and sound as output."""

import io
import logging
import wave
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..core.linalg import Array
from ..pipeline.events import Event
from ..pipeline.settings import InputError
from .context import Context
from .output import staged

_BLOCK = 1 << 15


def is_wav(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        start = file.read(12)
    return start[:4] in (b"RIFF", b"RF64") and start[8:] == b"WAVE"


def open_wav(path: Path) -> Any:
    import soundfile

    try:
        return soundfile.SoundFile(_with_true_length(path))
    except RuntimeError as error:
        raise InputError(f"{path}: cannot be read as a WAV file: {error}") from None


def _with_true_length(path: Path) -> Any:
    """A recorder that was killed leaves a header which says that there are no samples."""
    with path.open("rb") as file:
        start = file.read(4096)
    at = start.find(b"data\0\0\0\0")
    if at < 0:
        return str(path)

    class Patched(io.FileIO):
        def readinto(self, buffer: Any) -> int | None:
            first, count = self.tell(), super().readinto(buffer)
            for i in range(max(at + 4, first), min(at + 8, first + (count or 0))):
                buffer[i - first] = b"\x7f"
            return count

    return Patched(path)


class Recording:
    def __init__(self, path: Path, context: Context) -> None:
        # It takes longer to import than most commands take to run.
        from ..sound.receiver import Receiver

        self._path, self._file = path, open_wav(path)
        try:
            rate = self._file.samplerate
            self._receiver = Receiver(context.settings, context.chosen, context.anchors, rate)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        self.progress = 0.0

    def __iter__(self) -> Iterator[Event]:
        from ..sound.receiver import ASSUMED

        energies, channel = np.zeros(self._file.channels), 0
        with self._file as file:
            while len(block := file.read(_BLOCK, "float32", always_2d=True)):
                self.progress += len(block) / max(file.frames, 1)
                if not self._receiver.rounds:
                    # The first channel is the microphone, unless another is far louder.
                    energies += np.sum(np.nan_to_num(block).clip(-1, 1) ** 2, axis=0)
                    channel = int(np.argmax(energies > 0.1 * energies.max()))
                for each in self._receiver.feed(block[:, channel]):
                    yield each._replace(implied=ASSUMED)
        troubles = self._receiver.troubles()
        if not self._receiver.rounds:
            short = ["it is too short"] * (self._receiver.time < 2)
            raise InputError(f"{self._path}: {'; '.join(short + troubles)}")
        for trouble in troubles:
            logging.warning("%s: %s", self._path, trouble)


def write_wav(path: Path, blocks: Iterable[Array], rate: int, channels: int) -> None:
    """With 16 bits, and with no channel mask that a player would mix by."""
    with staged(path) as scratch, wave.open(str(scratch), "wb") as file:
        file.setparams((channels, 2, rate, 0, "NONE", ""))
        for block in blocks:
            file.writeframes(np.round(block.clip(-1, 1) * 32767).astype("<i2").tobytes())
