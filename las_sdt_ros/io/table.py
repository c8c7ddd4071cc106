"""CSV files as people save them, and cells that spreadsheets cannot take for formulas."""

import csv
import logging
import math
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

from ..pipeline.settings import InputError, nearest_name
from .text import TextFile

_TITLE_LINES = 100
_FORMULA = re.compile(r"'*\s*[=+\-@\t\r]")
_COMMENT = re.compile(r"\s*#(\s|$)")
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<group>[,. '])\d{3}((?P=group)\d{3})*(?P<part>[,.]\d*)?"
)
_ABSENT = {"", "na", "n/a", "#n/a", "null", "none"}


def safe_text(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running a cell; `plain_text` takes it off."""
    return "'" + text if _FORMULA.match(text) else text


def plain_text(cell: str) -> str:
    cell = cell.strip()
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _column_name(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", cell.strip().strip("\ufeff\u200b").casefold())


class Table:
    """Streams the rows of a CSV file as lists of cells, in the order of `required + optional`.

    A column that the file lacks gives empty cells.
    """

    def __init__(self, path: Path, required: Sequence[str], optional: Sequence[str] = ()) -> None:
        self.file, self.columns = TextFile(path), [*required, *optional]
        self._lines = iter(self.file)
        self._delimiter, self._header = self._find_header(required)
        self._decimal_mark = ""
        for name in self.columns:
            if self._header.count(name) > 1:
                raise self.file.error(f"the column {name} appears twice")
        absent = [name for name in optional if name not in self._header]
        for name in self._header:
            if name not in self.columns and (meant := nearest_name(name, absent, 0.76)):
                logging.warning("%s: the column %r is ignored; was %s meant?", path, name, meant)

    def has(self, column: str) -> bool:
        return column in self._header

    def _find_header(self, required: Sequence[str]) -> tuple[str, list[str]]:
        missing, row = list(required), 1
        for line in islice(self._lines, _TITLE_LINES):
            for delimiter in ",;\t|":
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
                names = [_column_name(cell) for cell in cells]
                lacking = [name for name in required if name not in names]
                if not lacking:
                    return delimiter, names
                if len(lacking) < len(missing):
                    missing, row = lacking, self.file.line_number
        if not self.file.line_number:
            raise InputError(f"{self.file.path}: the file is empty")
        raise self.file.error(f"the header lacks the column {', '.join(missing)}", row)

    def __iter__(self) -> Iterator[list[str]]:
        header = self._header
        width = max(i for i, name in enumerate(header) if name) + 1
        picks = [header.index(name) if name in header else -1 for name in self.columns]
        lines = (line for line in self._lines if "#" not in line or not _COMMENT.match(line))
        try:
            for cells in csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True):
                if not (cells and cells[0].strip()) and not "".join(cells).strip(" \t\xa0\x1a"):
                    continue
                if len(cells) != width and (
                    len(cells) < width or "".join(cells[len(header) :]).strip()
                ):
                    raise self.file.error(f"{len(cells)} cells, but the header has {width}")
                cells.append("")
                yield [cells[i] for i in picks]
        except csv.Error as error:
            raise self.file.error(f"{error}; is a quote left open?") from None

    def numbers(self, row: list[str], first: int, stop: int | None = None) -> list[float]:
        """Some cells of a row as numbers. An empty cell is NaN."""
        cells = row[first:stop]
        if self._decimal_mark == ".":
            try:
                return [float(cell or "nan") for cell in cells]
            except ValueError:
                pass
        return [self._number(cell, self.columns[first + i]) for i, cell in enumerate(cells)]

    def require(self, row: list[str], *places: int) -> None:
        for i in places:
            if row[i].strip().casefold() in _ABSENT:
                raise self.file.error(f"{self.columns[i]} is empty")

    def _number(self, cell: str, column: str) -> float:
        text = " ".join(cell.replace("\u2212", "-").split())
        if text.casefold() in _ABSENT:
            return math.nan
        grouped = _GROUPED.fullmatch(text)
        # One mark alone, as in 1,234, is taken as a decimal mark, and must be the file's only one.
        if grouped and (
            grouped["part"] or grouped["group"] in " '" or len(text.split(grouped["group"])) > 2
        ):
            text = text.replace(grouped["group"], "")
        try:
            number = float(text.replace(",", "."))
        except ValueError:
            raise self.file.error(
                f"{column} is {cell.strip()!r:.40}, which is not a number"
            ) from None
        mark = "," if "," in text else "." if "." in text else self._decimal_mark
        if self._decimal_mark not in ("", mark):
            raise self.file.error(
                f"{column} is {cell.strip()!r:.40}, but earlier numbers have "
                f"{self._decimal_mark!r} as their decimal mark; use one, and no thousands separator"
            )
        self._decimal_mark = mark
        return number
