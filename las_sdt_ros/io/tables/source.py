"""A file's bytes, whether it is plain, compressed with gzip, or a workbook."""

import csv
import gzip
import io
import logging
import zipfile
import zlib
from datetime import datetime
from pathlib import Path
from typing import Any

from ...pipeline.settings import InputError

# A gzip file may unpack to this many times its size, or to the second number of bytes.
_GZIP_RATIO, _GZIP_ALWAYS = 200, 1 << 24
_MAX_WORKBOOK = 1 << 27
_MAX_COLUMNS = 256


class Source:
    def __init__(self, path: Path) -> None:
        try:
            self._file = path.open("rb")
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        self._size, start = max(path.stat().st_size, 1), self._file.peek(4)[:4]
        self.stream: Any = self._file
        if start.startswith(b"\x1f\x8b"):
            limit = max(_GZIP_RATIO * self._size, _GZIP_ALWAYS)
            self.stream = io.BufferedReader(_Unpacked(path, self._file, limit))
        elif start == b"PK\x03\x04":
            with self._file:
                self.stream = io.BufferedReader(io.BytesIO(_first_sheet(path, self._file)))
        elif start == b"\xd0\xcf\x11\xe0":
            self._file.close()
            raise InputError(f"{path}: this is an old Excel file; save it as .xlsx or CSV")

    def __enter__(self) -> "Source":
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    @property
    def progress(self) -> float:
        """The share of the file that has been read."""
        return 1.0 if self._file.closed else self._file.tell() / self._size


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

    text = io.StringIO()
    try:
        if sum(each.file_size for each in zipfile.ZipFile(file).infolist()) > _MAX_WORKBOOK:
            raise InputError(f"{path}: unpacks to over {_MAX_WORKBOOK >> 20} MiB; save it as CSV")
        book, writer = (
            openpyxl.load_workbook(file, read_only=True, data_only=True),
            csv.writer(text),
        )
        for sheet in book.worksheets:
            sheet.reset_dimensions()
            for row in sheet.iter_rows(values_only=True):
                cells = [
                    c.isoformat() if isinstance(c, datetime) else c for c in row[:_MAX_COLUMNS]
                ]
                # A sheet does not store the empty cells that end a row.
                writer.writerow(
                    cells + [None] * (_MAX_COLUMNS - len(cells)) if any(cells) else cells
                )
                if text.tell() > _MAX_WORKBOOK:
                    raise InputError(
                        f"{path}: holds over {_MAX_WORKBOOK >> 20} MiB; save it as CSV"
                    )
            if text.getvalue().strip(",\r\n"):
                break
    except InputError:
        raise
    except Exception as error:  # Zip, XML and openpyxl each have errors of their own.
        raise InputError(f"{path}: cannot be read as an .xlsx workbook: {error}") from None
    return text.getvalue().encode()
