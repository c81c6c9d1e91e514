"""Files as grids of text, whatever their packing, encoding and delimiter."""

import bz2
import csv
import gzip
import io
import lzma
import re
import unicodedata
import warnings
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fracepi.data import limits
from fracepi.data.read.headers import date_headers, with_names, words
from fracepi.data.read.labels import looks_like_a_date
from fracepi.data.read.questions import Question, remedy
from fracepi.data.read.settings import ReadSettings
from fracepi.data.types import Integers
from fracepi.decoding import decode
from fracepi.errors import InputError, suggestion

type Cells = NDArray[Any]

_DELIMITERS = (",", ";", "\t", "|", " ")
_HEADER_SEARCH_ROWS = 50
_CONTROL = re.compile(r"\x1b\[[\d;]*m|[\x00-\x1f\x7f]")
_COUNT = re.compile(r"-?[\d, ]*\d(\.\d+)?")
_REMARK = re.compile(r"#|[A-Za-z ]+: ")
_UNPACKERS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,
}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)


@dataclass(frozen=True)
class Table:
    origin: str
    columns: dict[str, Cells]
    rows: Integers
    """Each row's number in the file, from 1."""
    delimiter: str = ","
    ends_mid_row: bool = False
    """The last row is short and has no line ending, as in a file that was cut off."""
    encoding: str = "utf-8"
    headers_in: str | None = None
    """In a wide table made long, the column that holds each value's header in the file."""

    def take(self, indices: Integers) -> "Table":
        columns = {header: cells[indices] for header, cells in self.columns.items()}
        return replace(self, columns=columns, rows=self.rows[indices])

    def without(self, headers: Collection[str | None]) -> "Table":
        return replace(self, columns={h: c for h, c in self.columns.items() if h not in headers})

    def labels(self, header: str, first: int | None = None) -> Cells:
        """A column as text, without stray spaces and control codes."""
        codes, distinct = pd.factorize(self.columns[header][:first], use_na_sentinel=False)
        return np.asarray(np.array([_label(cell) for cell in distinct], dtype=object)[codes])

    def cell(self, index: int, header: str) -> str:
        """Where a cell is in the file, for a message."""
        header = self.columns[self.headers_in][index] if self.headers_in else header
        return f"{self.origin}, row {self.rows[index]}, column '{header}'"


def _label(cell: object) -> str:
    if isinstance(cell, float):
        return "" if np.isnan(cell) else f"{cell:.15g}"
    if (text := str(cell)).isascii() and text.isalnum():  # Most cells are counts.
        return text
    return " ".join(_CONTROL.sub(" ", unicodedata.normalize("NFC", text)).split())


def group_rows(cells: Cells) -> dict[Any, Integers]:
    """The indices of each distinct value, in the order of first use."""
    codes, names = pd.factorize(cells)
    order = np.argsort(codes, kind="stable")
    return dict(zip(names, np.split(order, np.cumsum(np.bincount(codes))[:-1]), strict=True))


def group_numbers(table: Table, headers: Iterable[str]) -> Integers:
    """A number for each row, from 0, which is the same where these columns are."""
    numbers = np.zeros(len(table.rows), np.int64)
    for header in headers:
        codes, names = pd.factorize(table.labels(header))
        numbers = pd.factorize(numbers * len(names) + codes)[0]
    return numbers


def read_table(path: Path, settings: ReadSettings) -> Table:
    origin = path.name
    try:
        with path.open("rb") as file:
            content = _within_limit(file, origin, path.stat().st_size)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    try:
        content = _unpacked(content, origin)
    except _DAMAGE as error:
        raise InputError(f"{origin} is damaged or cut off ({error}). Save it again.") from error
    if content.startswith(b"PK\x03\x04"):
        return _from_workbook(content, origin, settings)
    text, encoding = _decoded(content, origin, settings)
    return replace(
        _from_text(text, origin, settings), encoding="ascii" if text.isascii() else encoding
    )


def _within_limit(file: Any, origin: str, stated_size: int = 0) -> bytes:
    content = bytearray()
    while max(stated_size, len(content)) <= limits.MAX_SOURCE_BYTES:
        if not (chunk := file.read(1 << 24)):
            return bytes(content)
        content += chunk
    raise InputError(f"{origin} {limits.TOO_LARGE}")


def is_packed(start: bytes) -> bool:
    """Whether a file that begins so is compressed, which shows if it is cut off."""
    return start.startswith((*_UNPACKERS, b"PK\x03\x04"))


def _unpacked(content: bytes, origin: str) -> bytes:
    for signature, unpacker in _UNPACKERS.items():
        if content.startswith(signature):
            content = _within_limit(unpacker(io.BytesIO(content)), origin)
    if not content.startswith(b"PK\x03\x04"):
        return content
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.MAX_SOURCE_BYTES:
            raise InputError(f"{origin} {limits.TOO_LARGE}")
        if "xl/workbook.xml" in archive.namelist():
            return content
        names = [name for name in archive.namelist() if not re.search("^__MACOSX|/$", name)]
        if len(names) != 1:
            raise InputError(
                f"{origin} is an archive of {len(names)} files. Give one table, as CSV or xlsx."
            )
        return archive.read(names[0])


def _decoded(content: bytes, origin: str, settings: ReadSettings) -> tuple[str, str]:
    try:
        text, encoding = decode(content, settings.encoding)
    except UnicodeError as error:
        raise InputError(
            f"{origin} is not text in `encoding: {settings.encoding}` ({error}). "
            "Name another, or leave the key out."
        ) from None
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    opening = text[:4096].lstrip()
    if not opening:
        raise InputError(f"{origin} is empty. It needs a header and rows of dates and counts.")
    if "\0" in opening or opening.startswith("%PDF"):
        raise InputError(
            f"{origin} is not a table that fracepi reads. Save it as CSV or xlsx. If it is text, "
            f"name its encoding, as in {remedy(settings, 'encoding', 'utf-16-le')}."
        )
    if re.match(r"<[!?A-Za-z]", opening):
        raise InputError(f"{origin} is a web page, not a table. Give the data file itself.")
    if re.match(r'\{\s*["}]|\[\s*[{"\[\]]', opening):
        raise InputError(f"{origin} is JSON, not a table: {' '.join(opening[:120].split())}")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text, encoding


def dates_among(headers: Iterable[str]) -> list[str]:
    """The headers that are dates, as in a table with a column a day or a year."""
    known = list(headers)
    dates = [header for header in known if looks_like_a_date(header.rstrip("_"), False)]
    numbers = [int(header) for header in known if header.isdecimal() and looks_like_a_date(header)]
    in_step = len(numbers) > 2 and np.median(np.abs(np.diff(numbers))) in (1, 7)
    return dates or [header for header in known if in_step and header.isdecimal()]


def _header_index(rows: list[list[str]], settings: ReadSettings) -> int | None:
    """Where the header is among a file's first rows, which may hold titles."""
    filled = [[cell.strip() for cell in cells if words(cell)] for cells in rows]
    found = None
    for index, cells in enumerate(filled):
        below = next(filter(None, filled[index + 1 :]), [])
        is_dated, has_count = _is_dated(cells), _has_count(cells)
        fits_header = found is not None and len(rows[found]) == len(rows[index])
        # A row of data is never the header, whatever words it holds.
        if (
            fits_header
            and (is_dated or has_count)
            and (_is_dated(below) or _has_count(below) or not below)
        ):
            return found
        if _heads_a_wide_table(cells, below):
            return index
        if is_dated:
            is_data = (has_count and len(cells) > 1) or (
                _is_dated(below) and len(below) == len(cells)
            )
            found = _row_above(rows, index) if found is None and is_data else found
            if found is not None and is_data:
                return found
        elif len(cells) > 1 or (len(below) == 1 and looks_like_a_date(below[0])):
            are_tags = found is not None and all(cell.startswith("#") for cell in cells)
            if not are_tags and (
                date_headers(cells) or with_names(cells, settings.columns.values())
            ):
                found = index
    return found


def _has_count(cells: list[str]) -> bool:
    return any(map(_COUNT.fullmatch, cells))


def _is_dated(cells: list[str]) -> bool:
    return any(looks_like_a_date(cell, numbers_too=False) for cell in cells)


def _heads_a_wide_table(cells: list[str], below: list[str]) -> bool:
    least = 1 if with_names(cells, ["Country/Region", "Country"]) else 3
    has_counts_below = _has_count(below) and len(dates_among(below)) < 3
    return len(dates_among(cells)) >= least and has_counts_below


def _row_above(rows: list[list[str]], first_dated: int) -> int | None:
    """A header with no known name for the date is the last row above the dates."""
    for index in reversed(range(first_dated)):
        if any(cells := [cell.strip() for cell in rows[index]]):
            is_text = not _has_count(cells) and not _is_dated(cells)
            return index if is_text and len(cells) >= len(rows[first_dated]) else None
    return None


def _split(lines: Iterable[str], delimiter: str) -> list[list[str]]:
    try:
        return list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return []


def _no_header(origin: str, first_line: str) -> InputError:
    return InputError(
        f"{origin} has no header with a date column; it begins '{first_line[:80]}'. "
        "Head the columns, as in `date,new_cases`, or name them with `columns`."
    )


def _from_text(text: str, origin: str, settings: ReadSettings) -> Table:
    lines = [f"{line}\n" for line in text[:2_000_000].split("\n")[:_HEADER_SEARCH_ROWS]]
    layouts = []
    for delimiter in _DELIMITERS:
        rows = _split(lines, delimiter)
        if (index := _header_index(rows, settings)) is not None:
            width = len(rows[index])
            below = [row for row in rows[index + 1 :] if any(row)]
            fits = 2 * sum((len(row) > 1) == (width > 1) for row in below) >= len(below)
            is_plain = delimiter != " " and not re.search("[;\t|]", "".join(rows[index]))
            layouts.append((fits, is_plain, width, delimiter, index, rows[index]))
    if not layouts:
        raise _no_header(origin, text.strip().partition("\n")[0])
    _, _, width, delimiter, index, header = max(layouts, key=lambda layout: layout[:3])
    if width > limits.MAX_COLUMNS:
        raise InputError(f"{origin} has {width} columns; the limit is {limits.MAX_COLUMNS}.")
    widest = min(max(map(len, _split(lines, delimiter))), limits.MAX_COLUMNS)
    grid = _grid(text, origin, delimiter, index, widest + 1)
    last_line = text[text.rfind("\n") + 1 :]
    is_row = bool(last_line.strip()) and not _REMARK.match(last_line)
    ends_mid_row = is_row and sum(map(len, _split([last_line], delimiter))) < width
    return _table(origin, header, grid, index + 2, delimiter, ends_mid_row)


def _grid(text: str, origin: str, delimiter: str, header_index: int, width: int) -> Cells:
    """The cells below the header, `width` to a row."""
    reader = csv.reader(stream := io.StringIO(text[:4_000_000]), delimiter=delimiter)
    for _ in range(header_index + 1):
        next(reader)
    # pandas takes the width from the first row, and would cut a longer one short in silence.
    body = delimiter.join(["x"] * width) + "\n" + text[stream.tell() :]
    try:
        frame = pd.read_csv(
            io.BytesIO(body.encode()),
            sep=delimiter,
            header=None,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
        )
    except pd.errors.ParserError as error:
        cause = re.sub(
            r"(line|row) (\d+)",
            lambda match: f"row {int(match[2]) + header_index + (match[1] == 'row')}",
            str(error).rpartition("error: ")[2].strip(),
        )
        raise InputError(
            f"{origin} is not a regular table ({cause}). Check its quotes and delimiters."
        ) from error
    return np.asarray(frame.to_numpy(dtype=object)[1:])


def _table(
    origin: str,
    header: list[str],
    grid: Cells,
    first_row: int,
    delimiter: str = ",",
    ends_mid_row: bool = False,
) -> Table:
    names = [" ".join(name.replace("\ufeff", "").split()) for name in header]
    width = max(index for index, name in enumerate(names) if name) + 1
    filled = grid != ""
    if (overflowing := np.flatnonzero(filled[:, width:].any(axis=1))).size:
        cells = delimiter.join(grid[overflowing[0]]).rstrip(delimiter)
        raise InputError(
            f"{origin}, row {first_row + overflowing[0]}, has more cells than the header: "
            f"'{cells[:80]}'. Put quotes around a cell that holds '{delimiter}', "
            "or head the extra column."
        )
    kept = np.flatnonzero(filled.any(axis=1))
    if not kept.size:
        raise InputError(f"{origin} has a header but no rows of data.")
    columns: dict[str, Cells] = {}
    uses: Counter[str] = Counter()
    for index, name in enumerate(names[:width]):
        cells = grid[kept, index]
        if name in columns and np.array_equal(columns[name], cells):
            continue
        # Columns that share a header stay apart, and match alike, so that the user must choose.
        columns[name + "_" * uses[name]] = cells
        uses[name] += 1
    return Table(origin, columns, kept + first_row, delimiter, ends_mid_row)


def _cell_text(value: object) -> str:
    if isinstance(value, date):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, float):
        # An exponent marks the point as decimal, which 1.234 alone would leave in doubt.
        return str(int(value)) if value.is_integer() else f"{value:.15e}"
    return "" if value is None else str(value).strip()


def _sheets(content: bytes, origin: str) -> dict[str, list[list[str]]]:
    from openpyxl import load_workbook

    sheets = {}
    try:
        with warnings.catch_warnings(action="ignore"):
            workbook = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            for sheet in workbook.worksheets:
                # The size that a file states for a sheet is often wrong.
                sheet.reset_dimensions()
                sheets[sheet.title] = [list(map(_cell_text, row)) for row in sheet.values]
    except (*_DAMAGE, KeyError, ValueError, SyntaxError, TypeError) as error:
        raise InputError(f"{origin} is a damaged workbook ({error}). Save it again.") from error
    return sheets


def _from_workbook(content: bytes, origin: str, settings: ReadSettings) -> Table:
    sheets = _sheets(content, origin)
    if settings.sheet is not None:
        if settings.sheet not in sheets:
            raise InputError(
                f"{origin} has no sheet '{settings.sheet}'.{suggestion(settings.sheet, sheets)}"
            )
        sheets = {settings.sheet: sheets[settings.sheet]}
    headers = {
        name: index
        for name, rows in sheets.items()
        if (index := _header_index(rows[:_HEADER_SEARCH_ROWS], settings)) is not None
    }
    if not headers:
        first_row = next((row for rows in sheets.values() for row in rows if any(row)), [])
        raise _no_header(origin, ",".join(first_row))
    if len(headers) > 1:
        raise Question(
            f"{origin} has a table on several sheets ({', '.join(headers)}). Choose with `sheet`, "
            f"as in {remedy(settings, 'sheet', next(iter(headers)))}."
        )
    ((name, index),) = headers.items()
    header, *rows = sheets[name][index:]
    # A cell beside the table is a remark: it cannot have been split off a number.
    width = max(column for column, cell in enumerate(header) if cell) + 1
    grid = np.full((len(rows), width), "", dtype=object)
    for number, row in enumerate(rows):
        grid[number, : len(row[:width])] = row[:width]
    return _table(origin, header, grid, index + 2)
