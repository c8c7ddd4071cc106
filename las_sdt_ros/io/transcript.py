"""The raw log of a live input, which reads back as the input was read."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from ..pipeline.settings import InputError
from .output import seconds_text
from .tables.dates import Dates
from .tables.header import COMMENT, Header
from .tables.text import MAX_LINE


class Transcript:
    """Keeps the bytes as they came. Lines that have no time of their own get that of arrival."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._dates, self._dates_lines = file, Dates(), False
        self._table: Header | None = None
        self._rest, self._arrival, self._count = b"", 0, 0

    def begin_again(self) -> None:
        """A reader judges a file by its start, so what was of no known form must go."""
        self._file.seek(0)
        self._file.truncate()

    def date_lines(self, header: Header | None) -> None:
        """A table gains a first column. Any other text gets stamps as a terminal's."""
        self._dates_lines = True
        if header and isinstance(header.delimiter, str):
            self._table = header
            labels = ['"{}"'.format(each.replace('"', '""')) for each in header.labels]
            self._file.write(f"{header.delimiter.join(['time', *labels])}\n".encode())

    def write(self, data: bytes, arrival: int) -> None:
        if self._dates_lines:
            data, self._arrival = self._rest + data, arrival
            # A carriage return at the very end may be half of a line end.
            end = max(data.rfind(b"\n"), data.rfind(b"\r", 0, -1)) + 1
            end = len(data) if len(data) - end > MAX_LINE else end
            lines, self._rest = data[:end].splitlines(keepends=True), data[end:]
            data = b"".join(map(self._dated, lines))
        self._file.write(data)
        self._file.flush()

    def finish(self) -> None:
        """A last line that was cut short would give a wrong range."""
        if self._rest.endswith(b"\r"):
            self.write(b"\n", self._arrival)

    def _dated(self, line: bytes) -> bytes:
        self._count += 1
        text, time = line.decode("latin-1"), seconds_text(self._arrival)
        if self._table and self._count <= self._table.row:
            return b"# " + line
        if not text.strip() or COMMENT.match(text):
            return line
        if self._table:
            return f"{time}{self._table.delimiter}".encode() + line
        return f"[{time}] ".encode() * (self._dates.before(text) is None) + line


@contextmanager
def transcript(path: Path) -> Iterator[Transcript]:
    """It replaces no file, since nobody can record the same walk twice. Nor is it left empty."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("xb")
    except FileExistsError:
        raise InputError(f"{path}: already exists; remove it or choose another name") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    kept = Transcript(file)
    with file:
        try:
            yield kept
        finally:
            kept.finish()
            if not file.tell():
                path.unlink()
