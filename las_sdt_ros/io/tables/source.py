"""An input's bytes and text: plain, compressed with gzip, a workbook, or still arriving."""

import csv
import gzip
import io
import logging
import zipfile
import zlib
from functools import cached_property
from json import detect_encoding
from pathlib import Path
from typing import Any

from bs4 import UnicodeDammit

from ...pipeline.settings import InputError

# A gzip file may unpack to this many times its size, or to the second number of bytes.
_GZIP_RATIO, _GZIP_ALWAYS = 200, 1 << 24
_MAX_WORKBOOK = 1 << 27
_MAX_COLUMNS = 256
# Bytes from the start that show the encoding, and characters that show the form.
_HEAD, _SNIFFED = 1 << 20, 1 << 16


class Source:
    """Its `head` and its first `lines` can be looked at before its `stream` is read.

    `live` is a raw stream that has the `head` which came so far, and the `arrival` of what it gave.
    """

    def __init__(self, path: Path, live: Any = None) -> None:
        self.path, self.live, self.done = path, live, 0.0
        try:
            self._file = io.BufferedReader(live or io.FileIO(path), _HEAD)
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        self.stream = self._file
        self._size = 0 if live else path.stat().st_size
        start = live.head if live else self.stream.peek()
        if start.startswith(b"\x1f\x8b"):
            limit = max(_GZIP_RATIO * self._size, _GZIP_ALWAYS)
            self.stream = io.BufferedReader(_Unpacked(path, self._file, limit), _HEAD)
        elif start.startswith(b"PK\x03\x04"):
            with self._file:
                self.stream = io.BufferedReader(io.BytesIO(_first_sheet(path, self._file)), _HEAD)
        elif start.startswith(b"\xd0\xcf\x11\xe0"):
            self._file.close()
            raise InputError(f"{path}: this is an old Excel file; save it as .xlsx or CSV")
        self.head: bytes = start if self.stream is self._file else self.stream.peek()
        self.is_timely = bool(live) and len(start) < _SNIFFED  # so that arrival dates its rounds

    @cached_property
    def encoding(self) -> str:
        head, is_wide = self.head, 4 * self.head.count(0) > len(self.head)
        # A head may end within a character, and a serial line's stray NULs make no UTF-16.
        end = len(head) // 4 * 4 if is_wide else head.rfind(b"0") if head[_SNIFFED:] else None
        likely = detect_encoding(head if is_wide else head.replace(b"\0", b""))
        found = UnicodeDammit(head[:end] or b"    ", [likely, "cp1252", "latin-1"])
        return found.original_encoding or likely

    @cached_property
    def lines(self) -> list[str]:
        lines = io.StringIO(self.head.decode(self.encoding, "replace")[:_SNIFFED], None).readlines()
        return [each for each in lines if each.endswith("\n") or not self.live]

    def date_lines(self, header: Any = None) -> None:
        """Its rounds are dated as they arrive, so a log that is kept of it needs those times."""
        if self.is_timely and self.live.transcript:
            self.live.transcript.date_lines(header)

    def text(self) -> io.TextIOWrapper:
        return io.TextIOWrapper(self.stream, self.encoding, "replace")

    def __enter__(self) -> "Source":
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    @property
    def progress(self) -> float:
        """The share of the file that has been read."""
        return self.done or (1.0 if self._file.closed else self._file.tell() / max(self._size, 1))


class _Unpacked(io.RawIOBase):
    def __init__(self, path: Path, file: Any, limit: int) -> None:
        self._path, self._left = path, limit
        self._packed: Any = gzip.GzipFile(fileobj=file)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            data = self._packed.read1(len(buffer))
        except EOFError:
            logging.warning("%s: cut short; reading what it holds", self._path)
            data, self._packed = b"", io.BytesIO()
        except (gzip.BadGzipFile, zlib.error) as error:
            raise InputError(f"{self._path}: cannot be unpacked: {error}") from None
        self._left -= len(data)
        if self._left < 0:
            raise InputError(
                f"{self._path}: unpacks to over {_GZIP_RATIO} times its size; unpack it yourself"
            )
        buffer[: len(data)] = data
        return len(data)


def _first_sheet(path: Path, file: Any) -> bytes:
    """The first sheet that holds anything, as CSV. Formulas give their stored results."""
    import openpyxl

    write = csv.writer(text := io.StringIO()).writerow
    too_large = InputError(f"{path}: unpacks to over {_MAX_WORKBOOK >> 20} MiB; save it as CSV")
    try:
        if sum(each.file_size for each in zipfile.ZipFile(file).infolist()) > _MAX_WORKBOOK:
            raise too_large
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()
            for row in sheet.iter_rows(values_only=True):
                cells = [*row[:_MAX_COLUMNS]]
                # A sheet does not store the empty cells that end a row.
                write(cells + [None] * (_MAX_COLUMNS - len(cells)) * any(cells))
                if text.tell() > _MAX_WORKBOOK:
                    raise too_large
            if text.getvalue().strip(",\r\n"):
                break
    except InputError:
        raise
    except Exception as error:  # Zip, XML and openpyxl each have errors of their own.
        raise InputError(f"{path}: cannot be read as an .xlsx workbook: {error}") from None
    return text.getvalue().encode()
