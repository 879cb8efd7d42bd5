"""The files of a feed, zipped or not, as a stream of rows; and the dates and times in them."""

from __future__ import annotations

import csv
import datetime
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path, PurePosixPath
from typing import IO

from pespbench import limits
from pespbench.errors import InputError
from pespbench.formats.text import decode, find_file, wide_encoding

DAY = 86_400
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_LONGEST_ROW = 100_000
_SMALL_BYTES = 2**24  # no ratio is suspicious below this


def is_feed(path: Path) -> bool:
    return path.suffix.lower() == ".zip" or find_file(path, "stop_times.txt") is not None


def parse_date(text: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(text)
    except ValueError:
        raise InputError(f"{text!r} is not a date such as 2019-06-16 or 20190616") from None


def parse_time(text: str) -> int:
    """Seconds into the service day, which may go on past 24:00."""
    if not (match := re.fullmatch(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d))?", text.strip())):
        raise InputError(f"{text!r} is not a time such as 12:30:00")
    return 3600 * int(match[1]) + 60 * int(match[2]) + int(match[3] or 0)


def parse_window(text: str) -> tuple[int, int]:
    """The seconds of "HH:MM-HH:MM". An end before the start is on the next day."""
    if text.count("-") != 1:
        raise InputError(f"{text!r} is not a window such as 12:00-13:00")
    start, end = map(parse_time, text.split("-"))
    end += DAY * (end < start)
    if not 0 < end - start <= DAY:
        raise InputError(f"the window {text} must last more than no time and at most a day")
    return start, end


class FeedRow:
    """Absent columns and empty cells both read as ""."""

    __slots__ = ("_cells", "_columns", "_line", "_source")

    def __init__(self, source: str, line: int, columns: dict[str, int], cells: list[str]) -> None:
        self._source, self._line, self._columns, self._cells = source, line, columns, cells

    def __getitem__(self, column: str) -> str:
        index = self._columns.get(column, len(self._cells))
        return self._cells[index].strip() if index < len(self._cells) else ""

    def error(self, cause: object) -> InputError:
        return InputError(f"{self._source}, line {self._line}: {cause}")

    def integer(self, column: str) -> int:
        if not re.fullmatch(r"\d{1,15}(\.0*)?", self[column]):
            raise self.error(f"{column} must be a whole number, not {self[column]!r}")
        return int(float(self[column]))

    def time(self, column: str) -> int:
        try:
            return parse_time(self[column])
        except InputError as error:
            raise self.error(f"{column}: {error}") from None

    def date(self, column: str) -> datetime.date:
        try:
            return parse_date(self[column])
        except InputError as error:
            raise self.error(f"{column}: {error}") from None


class Feed:
    def __init__(self, path: Path) -> None:
        self.path = path
        if not path.exists():
            raise InputError(f"{path}: no such file or directory")

    def rows(self, name: str, *required: str, optional: bool = False) -> Iterator[FeedRow]:
        source = f"{self.path}/{name}"
        try:
            with ExitStack() as stack:
                if stream := self._open(name, stack):
                    yield from _rows(_lines(stream, source), source, required)
                elif not optional:
                    raise InputError(f"{self.path}: not a GTFS feed: there is no {name}")
        except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, UnicodeError) as error:
            raise InputError(f"{self.path}: {name} cannot be read: {error}") from None

    def _open(self, name: str, stack: ExitStack) -> IO[bytes] | None:
        if self.path.is_dir():
            path = find_file(self.path, name)
            return stack.enter_context(path.open("rb")) if path else None
        archive = stack.enter_context(zipfile.ZipFile(self.path))
        members = [entry for entry in archive.infolist() if PurePosixPath(entry.filename).name.lower() == name]
        if not members:
            return None
        member = min(members, key=lambda entry: entry.filename.count("/"))
        # zipfile never yields more than the stated size
        allowed = min(limits.MAX_FEED_BYTES, max(_SMALL_BYTES, limits.MAX_COMPRESSION_RATIO * member.compress_size))
        if member.file_size > allowed:
            raise InputError(
                f"{self.path}: {name} would unpack to {member.file_size >> 20:,} MB; the limits are "
                f"{limits.MAX_FEED_BYTES >> 20:,} MB and {limits.MAX_COMPRESSION_RATIO} times its packed size"
            )
        return stack.enter_context(archive.open(member))


def _lines(stream: IO[bytes], source: str) -> Iterator[str]:
    """Decoded as every other file is, but line by line."""
    wide = wide_encoding(stream.read(400))
    stream.seek(0)
    text = io.TextIOWrapper(stream, wide or "latin-1")
    for number, line in enumerate(iter(lambda: text.readline(_LONGEST_ROW), ""), 1):
        if len(line) == _LONGEST_ROW:
            raise InputError(f"{source}, line {number}: too long for a row of a table")
        yield line if line.isascii() else decode(line.encode("utf-8" if wide else "latin-1"), source)


def _rows(lines: Iterator[str], source: str, required: tuple[str, ...]) -> Iterator[FeedRow]:
    header = next(lines, "")
    if not header.strip():
        return
    separator = max(",;\t", key=header.count)
    columns = {
        name.strip().lower(): index for index, name in enumerate(next(csv.reader([header], delimiter=separator)))
    }
    if missing := [name for name in required if name not in columns]:
        raise InputError(f"{source}, line 1: missing column {missing[0]!r}")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        yield from (FeedRow(source, reader.line_num + 1, columns, cells) for cells in reader if any(cells))
    except csv.Error as error:
        raise InputError(f"{source}, line {reader.line_num + 1}: {error}") from None
