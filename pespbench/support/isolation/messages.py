"""What caller, supervisor and child tell each other."""

from __future__ import annotations

import signal
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Generic, NamedTuple, TypeAlias, TypeVar

M = TypeVar("M")
Work: TypeAlias = Callable[[Callable[[M], None]], None]  # It is called with a function that takes its messages.


class Command(Enum):
    """What the caller says while a job runs."""

    MORE = auto()  # It is ready for reports.
    STOP = auto()  # It wants the job ended.


class Request(NamedTuple):
    """A job, with its pickled `work` and its limits.

    If it `prepares`, the supervisor does it itself and without limits, so that children inherit what it loads.
    Work that `shares_process` changes nothing there, so one child may do several such jobs while its memory stays.
    """

    work: bytes
    prepares: bool
    shares_process: bool
    seconds: float
    memory_mb: float
    path: list[str]
    folder: str
    variables: dict[str, str]  # The caller has set these in its environment since it started the supervisor.


@dataclass(frozen=True)
class ClockStarted:
    """The child has imported what the work needs, and begins with it."""


@dataclass(frozen=True)
class Report(Generic[M]):
    """A message of the work. `seconds` are on the job's own clock, so they do not depend on when it is read."""

    seconds: float
    message: M


@dataclass(frozen=True)
class Ending:
    """How a job ended. `kind` is finished, error, crashed, time-limit, memory-limit or interrupted."""

    kind: str
    message: str = ""
    seconds: float = 0.0
    peak_memory_mb: float = 0.0
    cpu_seconds: float | None = None  # This counts all its threads and processes.
    queued_seconds: float | None = None  # Its first thread has waited so long for a core.


def cause_of_death(code: int) -> str:
    return f"the process died: {signal.strsignal(-code) if code < 0 else f'exit status {code}'}"
