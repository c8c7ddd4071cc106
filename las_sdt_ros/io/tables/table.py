"""Tables as people save them, and cells that spreadsheets cannot take for formulas."""

import csv
import logging
import math
import re
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, timezone
from decimal import Decimal, InvalidOperation
from itertools import chain, islice, takewhile
from operator import itemgetter
from pathlib import Path

from ...pipeline.events import SECOND
from ...pipeline.settings import LIGHT_SPEED, InputError
from . import columns
from .source import Source
from .text import TextFile, encoding_of

_TITLE_LINES, _MAX_LABELS = 100, 256
_DELIMITERS = ",;\t| "
_TIMES = ("time", "stamp")
_BARE = re.compile(r"[-+.\deEnaN\s]+")
_NUMBERS = re.compile(r"\d[.,]\d+[,;\t| ]+-?\d+[.,]\d+[,;\t| ]+-?\d+[.,]\d+\s*$")
_ISO = re.compile(
    r"(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d)(?:[.,](\d+))? ?(Z|UTC|[+-]\d\d(?::?\d\d)?)?"
)
_FORMULA = re.compile(r"'*\s*[=+\-@\t\r]")
_COMMENT = re.compile(r"\s*#(\s|$)")
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<group>[,. '])\d{3}((?P=group)\d{3})*(?P<part>[,.]\d*)?"
)
_ABSENT = {"", "na", "n/a", "#n/a", "null", "none", "-"}
# More than a whole spreadsheet has.
_MAX_EMPTY_ROWS = 1_100_000

# For the cells of a header and the names that are wanted, the columns that answer to each.
Matcher = Callable[[Sequence[str], Sequence[str]], dict[str, list[columns.Column]]]


def safe_text(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running a cell; `plain_text` takes it off."""
    return "'" + text if _FORMULA.match(text) else text


def plain_text(cell: str) -> str:
    cell = cell.strip()
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _since_1970(text: str) -> Decimal | None:
    """The seconds of an ISO 8601 date and time, which is UTC unless it says otherwise."""
    found = _ISO.fullmatch(text)
    if found is None:
        return None
    day, time, fraction, zone = found.groups("")
    try:
        whole = datetime.fromisoformat(f"{day}T{time}").replace(tzinfo=timezone.utc).timestamp()
    except ValueError:
        return None
    if zone[:1] in ("+", "-"):
        digits = zone[1:].replace(":", "")
        whole -= int(f"{zone[0]}1") * (3600 * int(digits[:2]) + 60 * int(digits[2:] or 0))
    return int(whole) + Decimal(f"0.{fraction or 0}")


def has_columns(path: Path, names: Sequence[str], match: Matcher = columns.match) -> bool:
    """Whether a line near the top of a file has all these labels."""
    with Source(path) as source:
        start = source.stream.read(1 << 14)
    lines = start.decode(encoding_of(start), "replace").splitlines()[:_TITLE_LINES]
    # Rows of numbers are no header, and there is none below them.
    lines = list(takewhile(lambda line: not _NUMBERS.search(line), lines))
    return any(_best_header(line, names, names, match)[2].keys() >= {*names} for line in lines)


def _best_header(
    line: str, required: Sequence[str], wanted: Sequence[str], match: Matcher
) -> tuple[str, list[str], dict[str, list[columns.Column]]]:
    """The delimiter that shows the most required labels in a line, its cells, and their meaning."""
    found = []
    for delimiter in _DELIMITERS:
        text = line.replace("\0", "").lstrip("#% ") if delimiter == " " else line.replace("\0", "")
        cells = next(
            csv.reader([text.rstrip("\r\n")], delimiter=delimiter, skipinitialspace=True), []
        )
        found.append((delimiter, cells, match(cells[:_MAX_LABELS], wanted)))
    return max(found, key=lambda each: sum(name in each[2] for name in required))


class Table:
    """Streams the rows of a table as lists of cells, in the order of `required + optional`.

    A column that the file lacks gives empty cells. A log `may_be_cut` in its last line. `bare`
    names the columns of a file that is only numbers with spaces between, if that is allowed.
    """

    def __init__(
        self,
        path: Path,
        required: Sequence[str],
        optional: Sequence[str] = (),
        may_be_cut: bool = False,
        bare: Sequence[str] = (),
        match: Matcher = columns.match,
        speed: float = LIGHT_SPEED,
    ) -> None:
        self._match, self._speed = match, speed
        self.file, self.columns = TextFile(path), [*required, *optional]
        self._lines, self._may_be_cut = iter(self.file), may_be_cut
        self._decimal_mark, self._last_line = "", ""
        self._delimiter, self._header, found = self._find_header(required, bare)
        for name, places in found.items():
            if len(places) > 1:
                raise self.file.error(f"the column {name} appears twice")
        self._picks = [found[name][0].place if name in found else -1 for name in self.columns]
        self._divisors: dict[int, float] = {}
        self._unjudged = [
            i for i, name in enumerate(self.columns) if name in _TIMES and name in found
        ]
        self._take_units([found[name][0].unit if name in found else "" for name in self.columns])
        self.ignored = [cell for i, cell in enumerate(self._header) if i not in self._picks]
        columns.warn_of_ignored(
            path, self.ignored, [x for x in optional if x not in found and x != "tag"]
        )

    def has(self, column: str) -> bool:
        return self._picks[self.columns.index(column)] >= 0

    def label(self, column: str) -> str:
        """What the file calls a column that it has."""
        return columns.renamed(self._header)[self._picks[self.columns.index(column)]]

    def _take_units(self, units: Sequence[str]) -> None:
        for place, (name, unit) in enumerate(zip(self.columns, units, strict=True)):
            try:
                if unit:
                    self._divisors[place] = columns.divisor(name, unit, self._speed)
            except InputError as error:
                raise self.file.error(str(error)) from None

    def _find_header(
        self, required: Sequence[str], bare: Sequence[str]
    ) -> tuple[str, list[str], dict[str, list[columns.Column]]]:
        missing, row, labels = list(required), 1, ""
        for line in islice(self._lines, _TITLE_LINES):
            if bare and len(line.split()) == len(bare) and _BARE.fullmatch(line):
                self._lines = (" ".join(each.split()) + "\n" for each in chain([line], self._lines))
                return " ", list(bare), columns.match(bare, self.columns)
            delimiter, cells, found = _best_header(line, required, self.columns, self._match)
            lacking = [name for name in required if name not in found]
            # A comment is the header only if it is no sentence that happens to name the columns.
            prose = (delimiter == " " or _COMMENT.match(line)) and len(found) < len(cells)
            if not lacking and not prose:
                return delimiter, cells, found
            if 0 < len(lacking) < len(missing) and not prose:
                missing, row, labels = lacking, self.file.line_number, line
        if not self.file.line_number:
            raise InputError(f"{self.file.path}: the file is empty")
        cause = f"the header lacks the column {', '.join(missing)}"
        if re.search(r"(?<![a-z])(lat|latitude)(?![a-z])", labels, re.IGNORECASE):
            cause += "; latitude and longitude must first be turned into metres in the map frame"
        raise self.file.error(cause, row)

    def _data_lines(self) -> Iterator[str]:
        empty = 0
        for line in self._lines:
            if len(line) < 256 and not line.lstrip(" \t\r\n,;"):
                empty += 1
                if empty > _MAX_EMPTY_ROWS:
                    raise self.file.error(f"over {_MAX_EMPTY_ROWS:,} empty rows in a row")
            elif "#" not in line or not _COMMENT.match(line):
                self._last_line, empty = line, 0
                yield line

    def __iter__(self) -> Iterator[list[str]]:
        header, pick, first = self._header, itemgetter(*self._picks), True
        width = max(i for i, name in enumerate(header) if name.strip()) + 1
        rows = csv.reader(self._data_lines(), delimiter=self._delimiter, skipinitialspace=True)
        try:
            for cells in rows:
                if not (cells and cells[0].strip()) and not "".join(cells).strip(" \t\xa0\x1a"):
                    continue
                if self._last_line[-1] != "\n" and self._may_be_cut and self._is_cut(cells, width):
                    logging.warning("%s", self.file.error("the last line is cut, and is skipped"))
                    return
                if len(cells) != width and (
                    len(cells) < width or "".join(cells[len(header) :]).strip()
                ):
                    raise self.file.error(f"{len(cells)} cells, but the header has {width}")
                cells.append("")
                row = list(pick(cells))
                if not (first and self._is_units(row)):
                    yield row
                first = False
        except csv.Error as error:
            raise self.file.error(f"{error}; is a quote left open?") from None

    def _is_cut(self, cells: list[str], width: int) -> bool:
        return len(cells) < width or bool(re.fullmatch(r"[+-]|[+-]?[\d.]+[eE][+-]?", cells[-1]))

    def _is_units(self, row: list[str]) -> bool:
        """Whether a row gives the columns' units, which are then taken."""
        units = [
            cell.strip(" ()[]-").casefold() if columns.units_of(name) else ""
            for name, cell in zip(self.columns, row, strict=True)
        ]
        found = any(units) and all(unit in columns.UNITS for unit in units if unit)
        if found:
            self._take_units(units)
        return found

    def stamp(self, row: list[str], place: int) -> int:
        """A time in nanoseconds, with every digit that the cell has."""
        whole, _, part = row[place].partition(".")
        is_plain = self._decimal_mark == "." and not (self._unjudged or place in self._divisors)
        if is_plain and len(whole) < 15 and (whole + part).isdecimal():
            return int(whole + part[:9].ljust(9, "0"))
        (seconds,) = self.numbers(row, place, place + 1)
        if not abs(seconds) < 1e15:
            raise self.file.error(f"{self.columns[place]} is not finite")
        text = row[place].strip()
        try:
            exact = _since_1970(text) or Decimal(text.replace(",", "."))
        except InvalidOperation:
            return round(seconds * SECOND)
        return int(exact * SECOND / Decimal(self._divisors.get(place, 1)))

    def _infer_unit(self, place: int, value: float) -> None:
        """A time that would be a date in this century only in a smaller unit is in that unit."""
        for unit, size in (("ms", 1e3), ("us", 1e6), ("ns", 1e9)):
            if 1e9 < value / size < 2**31:
                cause = f"{self.columns[place]} is read as {unit} since 1970, to judge by its size"
                logging.warning("%s", self.file.error(cause))
                self._divisors[place] = size

    def numbers(self, row: list[str], first: int, stop: int | None = None) -> list[float]:
        """Some cells of a row as numbers. An empty cell is NaN."""
        cells = row[first:stop]
        try:
            if self._decimal_mark != ".":
                raise ValueError
            values = [float(cell) if cell else math.nan for cell in cells]
        except ValueError:
            values = [self._number(cell, self.columns[first + i]) for i, cell in enumerate(cells)]
        if not (self._unjudged or self._divisors):
            return values
        for place in self._unjudged.copy():
            if 0 <= place - first < len(values) and math.isfinite(values[place - first]):
                self._unjudged.remove(place)
                if place not in self._divisors:
                    self._infer_unit(place, values[place - first])
        for place, divisor in self._divisors.items():
            if 0 <= place - first < len(values):
                values[place - first] /= divisor
        return values

    def require(self, row: list[str], *places: int) -> None:
        for i in places:
            if row[i].strip().casefold() in _ABSENT:
                raise self.file.error(f"{self.columns[i]} is empty")

    def _number(self, cell: str, column: str) -> float:
        text = " ".join(cell.replace("\u2212", "-").split())
        if text.casefold() in _ABSENT:
            return math.nan
        if column in _TIMES and (date := _since_1970(text)) is not None:
            return float(date)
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
