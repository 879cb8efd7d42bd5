"""Printing: results on stdout, progress on stderr."""

from __future__ import annotations

import json
import math
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from pespbench.cli import notes
from pespbench.report.sheet import Sheet
from pespbench.support.bundled import caveat
from pespbench.support.progress import terminal_line

if TYPE_CHECKING:
    from pespbench.solving.process.collector import Progress

_LOG_EVERY_SECONDS = 3.0
_BAR_WIDTH = 30
_LONGEST_UNBROKEN = 40  # A narrow terminal breaks no number or name of up to so many characters.


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(value: Any) -> None:
    """Print a value with the command's notes, if it has any: in the object, or in each object of a list."""
    for entry in (value if isinstance(value, list) else [value]) if notes.taken else ():
        entry["notes"] = [*entry.get("notes", ()), *notes.taken]
    print(json.dumps(_finite(value), indent=2, default=str))


def print_text(text: str) -> None:
    """Print what the terminal's encoding can show, and a question mark for the rest."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding))


def print_sheets(sheets: Iterable[Sheet]) -> None:
    console = Console(width=None if sys.stdout.isatty() else 200, highlight=False)
    for sheet in sheets:
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for k, (name, numeric) in enumerate(zip(sheet.header, sheet.numeric_columns, strict=True)):
            longest_word = max((len(word) for row in sheet.cells for word in row[k].split()), default=0)
            unbroken = min(longest_word, _LONGEST_UNBROKEN)
            table.add_column(Text(name), justify="right" if numeric else "left", overflow="fold", min_width=unbroken)
        for row in sheet.cells:
            table.add_row(*map(Text, row))
        with console.capture() as captured:
            console.print(
                Text(sheet.title, style="bold"), table, *(Text(n, style="dim") for n in sheet.all_notes), sep="\n"
            )
        print_text("\n".join(line.rstrip() for line in captured.get().split("\n")))


def duration(seconds: float) -> str:
    return f"{seconds / 3600:.1f} h" if seconds > 7200 else f"{seconds / 60:.1f} min"


def log(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def log_caveat(source: str) -> None:
    if text := caveat(source):
        log(text)


class Status:
    """One line that a terminal shows `live`, and that a log gets every few seconds."""

    def __init__(self, live: Callable[[str], None] | None) -> None:
        self.live = live
        self._logged = time.monotonic()

    def show(self, text: str) -> None:
        if self.live:
            self.live(text)
        elif time.monotonic() > self._logged + _LOG_EVERY_SECONDS:
            self._logged = time.monotonic()
            log(text)

    def show_share(self, doing: str, share: float) -> None:
        self.show(f"{doing} [{'#' * round(_BAR_WIDTH * share):.<{_BAR_WIDTH}}] {share:.0%}")

    def show_progress(self, state: Progress) -> None:
        self.show(str(state))


@contextmanager
def status() -> Iterator[Status]:
    with terminal_line() if sys.stderr.isatty() else nullcontext() as live:
        yield Status(live)
