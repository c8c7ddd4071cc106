"""Gets what can be had from a bag's file that was cut short, without touching the file."""

import shutil
import sqlite3
import struct
import sys
from collections.abc import Iterator
from contextlib import closing, suppress
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

# Both codecs come with rosbags.
import lz4.frame

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
MCAP_MAGIC = b"\x89MCAP0\r\n"
# The record types of the MCAP specification.
_HEADER, _FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _DATA_END = 1, 2, 3, 4, 5, 6, 15
_LARGEST_RECORD = 1 << 30


def decompress_message(data: bytes) -> bytes:
    """Serialized ROS messages never begin as zstd does, so no metadata need say which it is."""
    return zstd.decompress(data) if data[:4] == ZSTD_MAGIC else data


def decompress_file(source: Path, target: Path) -> bool:
    """False if the source ends early."""
    with zstd.open(source, "rb") as compressed, target.open("wb") as plain:
        try:
            while block := compressed.read1(1 << 16):
                plain.write(block)
        except (EOFError, zstd.ZstdError):
            return False
    return True


def repair_mcap(source: Path, target: Path) -> None:
    """Copy the whole records, those of a cut chunk too, and end the file properly."""
    with source.open("rb") as cut, target.open("wb") as whole:
        whole.write(cut.read(len(MCAP_MAGIC)))
        for kind, body, complete in _records(cut):
            inner = (
                _records(BytesIO(_unpack_chunk(body)))
                if kind == _CHUNK
                else [(kind, body, complete)]
            )
            for each, content, intact in inner:
                if intact and each == _SCHEMA:
                    content = _with_known_encoding(content)
                if intact and each in (_HEADER, _SCHEMA, _CHANNEL, _MESSAGE):
                    whole.write(struct.pack("<BQ", each, len(content)) + content)
        whole.write(struct.pack("<BQQQI", _FOOTER, 20, 0, 0, 0) + MCAP_MAGIC)


def _with_known_encoding(schema: bytes) -> bytes:
    """A schema record, emptied if its encoding is none that rosbags knows."""
    start = 6 + struct.unpack_from("<I", schema, 2)[0]
    (length,) = struct.unpack_from("<I", schema, start)
    known = schema[start + 4 : start + 4 + length] in (b"ros2msg", b"ros2idl", b"omgidl")
    return schema if known else schema[:start] + bytes(8)


def _records(file: BinaryIO) -> Iterator[tuple[int, bytes, bool]]:
    while len(start := file.read(9)) == 9:
        kind, size = struct.unpack("<BQ", start)
        if kind in (0, _DATA_END, _FOOTER):
            return
        # A recorder writes a chunk's length last, so the open chunk may claim any.
        body = file.read(min(size, _LARGEST_RECORD))
        yield kind, body, len(body) == size


def _unpack_chunk(body: bytes) -> bytes:
    with suppress(struct.error, zstd.ZstdError, RuntimeError):
        (length,) = struct.unpack_from("<I", body, 28)
        compression, data = body[32 : 32 + length], body[40 + length :]
        if compression == b"zstd":
            return zstd.ZstdDecompressor().decompress(data)
        if compression == b"lz4":
            return lz4.frame.LZ4FrameDecompressor().decompress(data)
        return data
    return b""


def repair_sqlite(source: Path, target: Path) -> None:
    """Copy the readable messages, with those still in the write-ahead log."""
    copy = target.with_suffix(".cut")
    shutil.copyfile(source, copy)
    with suppress(FileNotFoundError):
        shutil.copyfile(f"{source}-wal", f"{copy}-wal")
    with closing(sqlite3.connect(copy)) as cut, closing(sqlite3.connect(target)) as whole, whole:
        # This lets SQLite open a file that is shorter than its header says.
        cut.execute("PRAGMA writable_schema = ON")
        whole.execute(
            "CREATE TABLE topics(id INTEGER PRIMARY KEY, name, type, serialization_format)"
        )
        whole.execute("CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id, timestamp, data)")
        topics = cut.execute("SELECT id, name, type, serialization_format FROM topics")
        whole.executemany("INSERT INTO topics VALUES (?, ?, ?, ?)", topics)
        with suppress(sqlite3.DatabaseError):
            for row in cut.execute("SELECT topic_id, timestamp, data FROM messages ORDER BY id"):
                if row[2]:
                    whole.execute("INSERT INTO messages VALUES (NULL, ?, ?, ?)", row)
