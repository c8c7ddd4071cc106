"""Tables as people save them, and cells that spreadsheets cannot take for formulas."""

import csv
import logging
import math
import re
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal, InvalidOperation
from itertools import islice
from operator import itemgetter
from pathlib import Path
from typing import Any

from ...pipeline.events import SECOND
from ...pipeline.settings import LIGHT_SPEED, InputError
from . import columns
from .dates import Dates
from .header import COMMENT, MAX_LABELS, Header, candidates, given
from .source import Source
from .text import BadRow, TextFile

_TIMES = ("time", "stamp")
# A spreadsheet counts days from 1900.
_DAYS_TO_1970 = 25_569
# Bad rows that a log may have for each good one.
_GARBLED = 0.25
# The same where the user has said what a row is like.
_AMONG_OTHER_LINES = 10.0
# Characters in a line that a pattern is sought in. Some logs have no line ends.
_LONGEST_MATCHED = 1 << 24
_FORMULA = re.compile(r"'*\s*[=+\-@\t\r]")
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<group>[,. '])\d{3}((?P=group)\d{3})*(?P<part>[,.]\d*)?"
)
_BLANK = " \t\r\n,;"
_ABSENT = {"", "na", "n/a", "#n/a", "null", "none", "-"}
# More than a whole spreadsheet has.
_MAX_EMPTY_ROWS = 1_100_000


def safe_text(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running a cell; `plain_text` takes it off."""
    return "'" + text if _FORMULA.match(text) else text


def plain_text(cell: str) -> str:
    cell = cell.strip()
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def find_header(file: TextFile, required: Sequence[str], bare: Sequence[str] = ()) -> Header:
    """`bare` names the columns of a file that has no header, if that is allowed."""
    missing, nearest = list(required), Header([], 1)
    for header in candidates(file.source.lines):
        found = columns.match(header.labels[:MAX_LABELS], required)
        if not (lacking := [name for name in required if name not in found]):
            return header
        if len(lacking) < len(missing):
            missing, nearest = lacking, header
    own = given(bare, file.source.lines) if bare and not nearest.labels else None
    if own and own.delimiter in (" ", "\t"):
        return own
    file.require_text()
    cause = f"the header lacks the column {', '.join(missing)}"
    if re.search(r"(?<![a-z])(lat|latitude)(?![a-z])", " ".join(nearest.labels), re.IGNORECASE):
        cause += "; latitude and longitude must first be turned into metres in the map frame"
    raise file.error(cause, nearest.row)


class Table:
    """Streams the rows of a table as lists of cells, in the order of `required + optional`.

    A column that the file lacks gives empty cells. A log `may_be_cut` in its last line. Its
    `header` is sought unless it is given, and so are the columns that are not `found` already.
    """

    def __init__(
        self,
        source: Path | Source,
        required: Sequence[str],
        optional: Sequence[str] = (),
        may_be_cut: bool = False,
        bare: Sequence[str] = (),
        speed: float = LIGHT_SPEED,
        header: Header | None = None,
        found: columns.Found | None = None,
    ) -> None:
        self.file, self.columns, self._speed = TextFile(source), [*required, *optional], speed
        self.header = header = header or find_header(self.file, required, bare)
        self._may_be_cut, self._decimal_mark, self._last_line = may_be_cut, "", ""
        self._dates, self._good, self._bad, self._tolerance = Dates(), 0, 0, 0.0
        self._fault: InputError | None = None
        if not isinstance(header.delimiter, str):
            self.file.longest = _LONGEST_MATCHED
        taken = {each.place for places in (found or {}).values() for each in places}
        labels = ["-" if i in taken else x for i, x in enumerate(header.labels[:MAX_LABELS])]
        found = columns.match(labels, self.columns) | (found or {})
        found = {name: places for name, places in found.items() if places}
        for name in self.columns:
            if len(found.get(name, ())) > 1:
                raise self.file.error(f"the column {name} appears twice", header.row)
            if name in required and name not in found:
                raise self.file.error(f"the header lacks the column {name}", header.row)
        self._picks = [found[name][0].place if name in found else -1 for name in self.columns]
        self._divisors: dict[int, float] = {}
        self._unjudged = [
            i for i, name in enumerate(self.columns) if name in _TIMES and name in found
        ]
        self._take_units([found[name][0].unit if name in found else "" for name in self.columns])
        self.ignored = {i: cell for i, cell in enumerate(header.labels) if i not in self._picks}
        absent = [x for x in optional if x not in found and x not in ("tag", "time", "stamp")]
        columns.warn_of_ignored(self.file.path, [*self.ignored.values()], absent)

    def has(self, column: str) -> bool:
        return self._picks[self.columns.index(column)] >= 0

    def _take_units(self, units: Sequence[str]) -> None:
        for place, (name, unit) in enumerate(zip(self.columns, units, strict=True)):
            try:
                if unit:
                    self._divisors[place] = columns.divisor(name, unit, self._speed)
            except InputError as error:
                raise self.file.error(str(error), self.header.row) from None

    def _data_lines(self) -> Iterator[str]:
        empty = 0
        for line in islice(self.file, self.header.row, None):
            if line[0] in _BLANK and len(line) < 256 and not line.lstrip(_BLANK):
                empty += 1
                if empty > _MAX_EMPTY_ROWS:
                    raise self.file.error(f"over {_MAX_EMPTY_ROWS:,} empty rows in a row")
            elif "#" not in line or not COMMENT.match(line):
                self._last_line, empty = line, 0
                yield line

    def _skip(self, error: InputError) -> None:
        self._fault, self._bad = self._fault or error, self._bad + 1
        if self._bad > self._tolerance * (self._good + 4000):
            raise self._fault

    def parsed(self, parse: Callable[[list[str]], Any], is_ragged: bool = False) -> Iterator[Any]:
        """For a log that came over a wire, of which some rows may be garbled or be no rows."""
        self.file.is_noisy = bool(self.file.source.live or not self.header.row)
        self._tolerance = _AMONG_OTHER_LINES if self.file.is_noisy else _GARBLED
        for row in self._rows(is_ragged):
            try:
                yield parse(row)
                self._good += 1
            except BadRow as error:
                self._skip(error)
        if self._fault and self._bad > self._tolerance * self._good:
            raise self._fault
        if self._fault:
            logging.warning("%s; %d such rows are skipped", self._fault, self._bad)

    def __iter__(self) -> Iterator[list[str]]:
        return self._rows(False)

    def _cells(self) -> Iterator[list[str]]:
        """On a wire, a stray quote must not swallow the lines that follow it."""
        header, lines = self.header, self._data_lines()
        if self.file.source.live and isinstance(header.delimiter, str):
            return (cells for line in lines for cells in header.rows([line.rstrip("\n")]))
        return header.rows(lines)

    def _rows(self, is_ragged: bool) -> Iterator[list[str]]:
        width, pick, first = len(self.header.labels), itemgetter(*self._picks), True
        try:
            for cells in self._cells():
                if not (cells and cells[0].strip()) and not "".join(cells).strip(" \t\xa0\x1a"):
                    continue
                if self._last_line[-1] != "\n" and self._may_be_cut and self._is_cut(cells, width):
                    logging.warning("%s", self.file.error("the last line is cut, and is skipped"))
                    return
                if is_ragged:
                    cells += [""] * (width - len(cells))
                if len(cells) != width and (len(cells) < width or "".join(cells[width:]).strip()):
                    if "\n" in "".join(cells):
                        raise csv.Error("a cell runs over several lines")
                    self._skip(self.file.error(f"{len(cells)} cells, but the header has {width}"))
                    continue
                cells.append("")
                row = list(pick(cells))
                if not (first and self._is_units(row)):
                    yield row
                first = False
        except csv.Error as error:
            raise self.file.error(f"{error}; is a quote left open?") from None

    def _is_cut(self, cells: list[str], width: int) -> bool:
        ends_early = re.fullmatch(r"[+-]|[+-]?[\d.]+[eE][+-]?", cells[-1])
        return bool(self.file.source.live or len(cells) < width or ends_early)

    def _is_units(self, row: list[str]) -> bool:
        """Whether a row gives the columns' units, which are then taken."""
        units = [
            cell.strip(" ()[]-").casefold() if columns.units_of(name) else ""
            for name, cell in zip(self.columns, row, strict=True)
        ]
        found = any(units) and all(
            unit in columns.UNITS or unit in columns.units_of(name)
            for name, unit in zip(self.columns, units, strict=True)
            if unit
        )
        if found:
            self._take_units(units)
        return found

    def stamp(self, row: list[str], place: int) -> int:
        """A time in nanoseconds, with every digit that the cell has."""
        whole, _, part = row[place].partition(".")
        is_plain = self._decimal_mark == "." and not (self._unjudged or place in self._divisors)
        if is_plain and len(whole) < 15 and (whole + part).isdecimal():
            return int(whole + part[:9].ljust(9, "0"))
        if ":" in whole and (date := self._dates.of_cell(row[place].strip())) is not None:
            return date
        (seconds,) = self.numbers(row, place, place + 1)
        if not abs(seconds) < 1e15:
            raise self.file.error(f"{self.columns[place]} is not finite")
        text, divisor = row[place].strip(), self._divisors.get(place, 1)
        try:
            if divisor >= 1:
                return int(Decimal(text.replace(",", ".")) * SECOND / Decimal(divisor))
        except InvalidOperation:
            return round(seconds * SECOND)
        return round(seconds * 1e3) * 10**6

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
                if divisor < 1e-4 and self.columns[place] in _TIMES:
                    values[place - first] -= _DAYS_TO_1970 * (values[place - first] > _DAYS_TO_1970)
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
        if column in _TIMES and (date := self._dates.of_cell(text)) is not None:
            return date / SECOND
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
            # No row is garbled so: the whole file is in doubt.
            raise InputError(
                f"{self.file.path}, row {self.file.line_number}: "
                f"{column} is {cell.strip()!r:.40}, but earlier numbers have "
                f"{self._decimal_mark!r} as their decimal mark; use one, and no thousands separator"
            )
        self._decimal_mark = mark
        return number
