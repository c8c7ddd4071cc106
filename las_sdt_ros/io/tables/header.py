"""Where a table begins, what its columns are called, and how its lines are cut into cells."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain
from statistics import mode
from typing import NamedTuple

from .dates import Dates

_TITLE_LINES, MAX_LABELS = 100, 256
STAMP = "line's stamp"  # the label of the cell that ends each match of a pattern
_DELIMITERS = ",;\t| "
NUMBER = re.compile(r"\s*[-+]?(?:\d+[.,]\d*|[.,]?\d+)(?:[eE][-+]?\d+)?\s*")
COMMENT = re.compile(r"\s*#(\s|$)")
_NUMBERS = re.compile(r"\d[.,]\d+[,;\t| ]+-?\d+[.,]\d+[,;\t| ]+-?\d+[.,]\d+\s*$")


class Header(NamedTuple):
    labels: list[str]
    row: int = 0  # its own; 0 if the file does not hold it
    delimiter: str | re.Pattern[str] = ","  # or the pattern of a whole row

    def rows(self, lines: Iterable[str]) -> Iterator[list[str]]:
        if not isinstance(self.delimiter, str):
            return _matches(self.delimiter, lines)
        lines = map(str.expandtabs, lines) if self.delimiter == " " else lines
        return csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True)

    def sample(self, lines: Sequence[str], count: int = 1000) -> list[list[str]]:
        """The rows of the right width among its first lines."""
        found, width = [], len(self.labels)
        data = (x for x in lines[self.row :][:count] if not COMMENT.match(x) and "\0" not in x)
        with suppress(csv.Error):
            for cells in self.rows(data):
                if len(cells) >= width and not "".join(cells[width:]).strip():
                    found.append([each.strip() for each in cells[:width]])
        return found

    def widened(self, lines: Sequence[str]) -> "Header":
        """To rows that have more cells than it has labels, unless decimal commas may be why."""
        rows = [x.rstrip(",\n") for x in lines[self.row :][:20] if "." in x and '"' not in x]
        width = mode(x.count(",") + 1 for x in rows) if rows and self.delimiter == "," else 0
        more = [""] * (width - len(self.labels)) if self.row else []
        return self._replace(labels=self.labels + more)


def _matches(pattern: re.Pattern[str], lines: Iterable[str]) -> Iterator[list[str]]:
    """Each match is a row, which ends with the last stamp that began a line."""
    dates, stamp = Dates(), ""
    for line in lines:
        if (time := dates.before(line)) is not None:
            stamp = f"{round(time * 1e6)}e-6"
        for found in pattern.finditer(line):
            yield [*found.groupdict("").values(), stamp]


def candidates(lines: Sequence[str]) -> Iterator[Header]:
    """Each line near the top, cut in each way. A sentence is none, even if it names columns."""
    for row, line in enumerate(lines[:_TITLE_LINES], 1):
        for delimiter in () if _NUMBERS.search(line[-100:]) else _DELIMITERS:
            text = line.replace("\0", "").lstrip("#% " * (delimiter == " ")).rstrip("\n")
            cells = next(Header([], row, delimiter).rows([text]), [])
            while cells and not cells[-1].strip():
                cells.pop()
            header = Header(cells, row, delimiter)
            below = header.sample(lines, 8)[:1] if delimiter == " " or COMMENT.match(line) else None
            is_prose = below is not None and not any(map(NUMBER.fullmatch, chain(*below)))
            if len(cells) > (delimiter != ",") and not (is_prose and lines[row:]):
                yield header


def given(labels: Sequence[str], lines: Sequence[str]) -> Header:
    """For a table that has none of its own, with the delimiter that shows the most numbers."""

    def count(header: Header) -> int:
        return sum(bool(NUMBER.fullmatch(x)) for row in header.sample(lines, 200) for x in row)

    return max((Header(list(labels), 0, each) for each in ";\t,| "), key=count)
