"""Text files in whatever encoding they were saved."""

import codecs
import io
import logging
import re
from collections.abc import Iterator
from pathlib import Path

from ...pipeline.settings import InputError
from .source import Source

MAX_LINE = 65_536
_NOT_UTF8 = re.compile("[\udc80-\udcff]")


def encoding_of(start: bytes) -> str:
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if len(start) > 3 and 0 in start[:2] and start[:4].count(0) == 2:
        return "utf-16-le" if start[0] else "utf-16-be"
    return "utf-8-sig"


class TextFile:
    """Lines of UTF-8 or UTF-16. A line that is neither is read as Windows-1252, with a warning."""

    def __init__(self, path: Path) -> None:
        self.path, self.line_number, self._guessed = path, 0, False
        self._source = Source(path)
        encoding = encoding_of(self._source.stream.peek(4)[:4])
        errors = "surrogateescape" if encoding == "utf-8-sig" else "strict"
        self._text = io.TextIOWrapper(self._source.stream, encoding, errors)

    def __iter__(self) -> Iterator[str]:
        with self._source, self._text:
            try:
                while line := self._text.readline(MAX_LINE + 1):
                    self.line_number += 1
                    if "\0" in line:
                        line = self._after_padding(line)
                    if len(line) > MAX_LINE:
                        raise self.error(f"the line is longer than {MAX_LINE} characters")
                    yield (
                        self._as_windows(line)
                        if not line.isascii() and _NOT_UTF8.search(line)
                        else line
                    )
            except UnicodeError:
                raise self.error("the text's encoding is broken after this row") from None

    def _after_padding(self, line: str) -> str:
        """A power loss leaves a log cut short, and NUL bytes in place of what was not written."""
        at_end = not line.endswith("\n") and line.endswith("\0")
        if self.line_number <= 3 or not (at_end or "\0" * 16 in line):
            raise self.error("this is binary data, not text")
        logging.warning("%s", self.error("the log is cut here, and padded with NUL bytes"))
        while line.endswith("\0"):
            line = self._text.readline(MAX_LINE + 1)
        return line.rpartition("\0")[2] or "\n"

    def _as_windows(self, line: str) -> str:
        if not self._guessed:
            self._guessed = True
            logging.warning(
                "%s, row %d: not UTF-8, so read as Windows-1252; "
                "if names look wrong, save it as UTF-8",
                self.path,
                self.line_number,
            )
        return line.encode("utf-8", "surrogateescape").decode("cp1252", "replace")

    @property
    def progress(self) -> float:
        """The share of the file that has been read."""
        return self._source.progress

    def error(self, cause: str, row: int | None = None) -> InputError:
        return InputError(f"{self.path}, row {row or self.line_number}: {cause}")
