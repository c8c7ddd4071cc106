"""Outputs that appear whole or not at all, and never replace an input."""

import csv
import errno
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..pipeline.settings import InputError


def is_csv(path: Path) -> bool:
    return path.suffix.lower() == ".csv"


def protect(inputs: Iterable[Path | None], *outputs: Path | None) -> None:
    """Refuse outputs that are inputs, or inside an input bag, or the same as each other."""
    taken = [path for path in inputs if path is not None]
    for output in filter(None, outputs):
        for path in taken:
            same = output.exists() and path.exists() and output.samefile(path)
            if same or output.resolve().is_relative_to(path.resolve()):
                raise InputError(f"{output}: the output would overwrite {path}")
        taken.append(output)


@contextmanager
def staged(path: Path, folder: bool = False) -> Iterator[Path]:
    """A path to write instead of `path`, which takes its place on success.

    A file replaces an older file. A folder replaces nothing: it may be someone's recording.
    """
    if path.exists() and (folder or not path.is_file()):
        raise InputError(f"{path}: already exists; remove it or choose another name")
    path = path.resolve()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".las-sdt-", dir=path.parent))
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    try:
        yield scratch / path.name
        (scratch / path.name).replace(path)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def csv_writer(path: Path, header: Sequence[str]) -> Iterator[Any]:
    with staged(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        yield writer


def seconds_text(stamp: int) -> str:
    """Nanoseconds as seconds, exactly."""
    digits = f"{abs(stamp):010d}"
    return f"{'-' * (stamp < 0)}{digits[:-9]}.{digits[-9:]}"
