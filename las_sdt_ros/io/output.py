"""Outputs that appear whole or not at all, and never replace an input."""

import csv
import errno
import re
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from ..pipeline.settings import InputError
from .bags.support import is_bag_file


def is_csv(path: Path) -> bool:
    return path.suffix.lower() == ".csv" or is_standard(path)


def is_standard(path: Path) -> bool:
    """Whether it stands for standard input or output."""
    return str(path) == "-"


def say(output: Path, text: str) -> None:
    """Print a summary where it does not mix with the output."""
    print(text, file=sys.stderr if is_standard(output) else sys.stdout, flush=True)


def protect(inputs: Iterable[Path | None], *outputs: Path | None) -> None:
    """Refuse outputs that are inputs, or inside an input bag, or the same as each other."""
    taken = [part for path in inputs if path is not None for part in _parts(path)]
    for output in (each for each in outputs if each and not is_standard(each)):
        for path in taken:
            same = output.exists() and path.exists() and output.samefile(path)
            if same or output.resolve().is_relative_to(path.resolve()):
                raise InputError(f"{output}: the output would overwrite {path}")
        taken.append(output)


def _parts(path: Path) -> list[Path]:
    """The files that an input's name stands for."""
    if is_standard(path):
        return [Path("/dev/stdin")]
    if path.is_file() and is_bag_file(path):
        folder = path.resolve().parent
        return [path, *(each for each in folder.iterdir() if is_bag_file(each))]
    return [path]


def protect_unnamed(path: Path, own: re.Pattern[bytes], remedy: str) -> None:
    """Refuse to replace a file that the user did not name, unless it begins as our `own` do."""
    if path.is_file():
        with path.open("rb") as file:
            if not own.match(file.read(256)):
                raise InputError(f"{path}: exists, and is not this command's work; {remedy}")


@contextmanager
def staged(path: Path, folder: bool = False) -> Iterator[Path]:
    """A path to write instead of `path`, which takes its place on success.

    A file replaces an older file. A folder replaces nothing: it may be someone's recording.
    """
    if is_standard(path):
        raise InputError("only a table of fixes or measurements can go to standard output")
    _require_room(path, folder)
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
def staged_together(folder: Path, names: Sequence[str]) -> Iterator[Path]:
    """A folder to write in instead. On success, those of `names` that it lacks are removed."""
    first, *others = names
    for name in others:
        _require_room(folder / name, False)
    with staged(folder / first) as scratch:
        yield scratch.parent
        for name in others:
            if scratch.with_name(name).exists():
                scratch.with_name(name).replace(folder / name)
            else:
                (folder / name).unlink(missing_ok=True)


def _require_room(path: Path, for_folder: bool) -> None:
    if path.exists() and (for_folder or not path.is_file()):
        raise InputError(f"{path}: already exists; remove it or choose another name")


@contextmanager
def csv_writer(path: Path, header: Sequence[str], is_live: bool = False) -> Iterator[Any]:
    """Gives a function that writes a row. A live table is in its place from its first row on."""
    with ExitStack() as stack:
        file, staging = sys.stdout, stack.enter_context(ExitStack())
        if not is_standard(path):
            scratch = staging.enter_context(staged(path))
            file = stack.enter_context(scratch.open("w", encoding="utf-8", newline=""))
        write = csv.writer(file, lineterminator="\n").writerow
        write(header)

        def write_at_once(row: Sequence[Any]) -> None:
            write(row)
            file.flush()
            staging.close()

        yield write_at_once if is_live else write


def seconds_text(stamp: int) -> str:
    """Nanoseconds as seconds, exactly."""
    digits = f"{abs(stamp):010d}"
    return f"{'-' * (stamp < 0)}{digits[:-9]}.{digits[-9:]}"
