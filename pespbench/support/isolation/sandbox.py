"""The caller's side: borrow a supervisor, hand it jobs, and read their reports."""

from __future__ import annotations

import atexit
import contextlib
import math
import os
import pickle
import signal
import sys
import time
from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace

import cloudpickle

from pespbench.support.isolation.messages import Command, Ending, M, Report, Request, Work, cause_of_death
from pespbench.support.isolation.spawning import Spawned

_FAREWELL_SECONDS = 2.0  # A supervisor has so long to end its child's process tree before it is killed itself.


class Sandbox:
    """A supervisor that has imported the module `preload`. Callers note in `prepared` what else it has loaded."""

    def __init__(self, preload: str) -> None:
        self.prepared = set[Hashable]()
        self._owner = os.getpid()
        self._preparing = False
        self._was_interrupted = False
        self._supervisor = Spawned("pespbench.support.isolation.supervisor", "serve", preload, own_session=True)
        self._pipe = self._supervisor.pipe
        self._unread = deque[bytes]()
        _open.add(self)

    @property
    def usable(self) -> bool:
        return not self._pipe.closed and self._supervisor.is_alive()

    def close(self) -> None:
        """End the supervisor. In a fork of the caller, this only lets go of the parent's supervisor."""
        self._pipe.close()
        _open.discard(self)
        if os.getpid() == self._owner:
            self._supervisor.join(0 if self._preparing else _FAREWELL_SECONDS)
            self._supervisor.kill()
            self._supervisor.join()

    def interrupt(self) -> None:
        self._was_interrupted = True  # On Windows its exit status will not show that.
        self._supervisor.terminate()

    def prepare(self, work: Work[M], on_report: Callable[[Report[M]], None], on_pause: Callable[[], None]) -> Ending:
        """Do trusted `work` in the supervisor itself, so that every later job finds what it has loaded."""
        self._preparing = True
        ending = self.run(work, on_report, on_pause)
        self._preparing = False
        return ending

    def run(
        self,
        work: Work[M],
        on_report: Callable[[Report[M]], None],
        on_pause: Callable[[], None] | None,
        seconds: float = math.inf,
        memory_mb: float = math.inf,
        shares_process: bool = False,
    ) -> Ending:
        """Call `work(report)` in a new process. What it passes to `report` reaches `on_report`, also after Ctrl-C.

        `on_pause` is called whenever the reports so far are read. However long it takes, the job goes on.
        """
        variables = self._supervisor.new_variables()
        request = Request(
            cloudpickle.dumps(work), self._preparing, shares_process, seconds, memory_mb, sys.path, _folder(), variables
        )
        started = time.monotonic()
        try:
            try:
                self._tell(request)
                return self._follow(on_report, on_pause or (lambda: None))
            except KeyboardInterrupt:
                ending = Ending("interrupted", seconds=time.monotonic() - started)
                if not self._preparing:
                    self._tell(Command.STOP)
                    ending = replace(self._follow(on_report, lambda: None, _FAREWELL_SECONDS), kind="interrupted")
                self.close()
                return ending
        except _SupervisorGone:
            self.close()
            code = self._supervisor.exitcode
            if self._was_interrupted or code is None or code in (0, -signal.SIGTERM):
                return Ending("interrupted", seconds=time.monotonic() - started)
            return Ending("crashed", cause_of_death(code), time.monotonic() - started)
        except BaseException:
            self.close()
            raise

    def _follow(
        self, on_report: Callable[[Report[M]], None], on_pause: Callable[[], None], patience: float | None = None
    ) -> Ending:
        while True:
            self._fetch(patience)
            while self._unread:
                message = pickle.loads(self._unread.popleft())
                if isinstance(message, Ending):
                    on_pause()
                    return message
                if isinstance(message, Report):
                    on_report(message)
            on_pause()

    def _tell(self, message: Request | Command) -> None:
        with contextlib.suppress(OSError):  # A supervisor that is gone may have left reports to read.
            self._pipe.send(message)

    def _fetch(self, patience: float | None) -> None:
        if self._unread:  # Ctrl-C came while they were being read.
            return
        if not self._preparing:
            self._tell(Command.MORE)
        try:
            if not self._pipe.poll(patience):
                raise _SupervisorGone
            self._unread += self._pipe.recv()
        except (EOFError, OSError, pickle.UnpicklingError):
            raise _SupervisorGone from None


class _SupervisorGone(Exception):
    pass


_open: set[Sandbox] = set()
_idle: defaultdict[tuple[str, str], list[Sandbox]] = defaultdict(list)


@contextlib.contextmanager
def borrowed(preload: str, kind: str = "") -> Iterator[Sandbox]:
    """A sandbox that no one else uses meanwhile. It is kept for the next caller, which saves the start-up.

    Jobs whose libraries cannot share a process ask for different kinds.
    """
    sandbox = _take_idle(_idle[preload, kind]) or Sandbox(preload)
    try:
        yield sandbox
    finally:
        _idle[preload, kind].append(sandbox)


def start_ahead(preload: str, kind: str, count: int) -> None:
    """See to it that so many sandboxes wait to be borrowed. They start up while the caller goes on."""
    idle = _idle[preload, kind]
    idle += [Sandbox(preload) for _ in range(count - len(idle))]


def _take_idle(idle: list[Sandbox]) -> Sandbox | None:
    with contextlib.suppress(IndexError):
        while not (sandbox := idle.pop()).usable:
            sandbox.close()
        return sandbox
    return None


def interrupt_all() -> None:
    """From any thread: end every job as a batch system's SIGTERM would."""
    for sandbox in list(_open):
        sandbox.interrupt()


@atexit.register
def close_all() -> None:
    for sandbox in list(_open):
        sandbox.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=close_all)


def _folder() -> str:
    try:
        return os.getcwd()
    except OSError:
        return ""
