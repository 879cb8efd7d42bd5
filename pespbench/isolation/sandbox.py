"""Hard limits: work runs in a child process that reports as it goes, and that is killed when it overruns.

Solvers ignore their own time limits and sometimes crash, so nothing less is enough. Each thread keeps its child
between calls, which saves the start-up.
"""

from __future__ import annotations

import atexit
import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
import weakref
from collections.abc import Callable
from dataclasses import dataclass
from typing import IO, Any

import cloudpickle
import psutil

_POLL_SECONDS = 0.02
_PINNED = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_START = "import sys; sys.path[:] = sys.argv[3:]; from pespbench.isolation.worker import serve; serve(*sys.argv[1:3])"


@dataclass(frozen=True)
class Ending:
    kind: str
    message: str = ""
    peak_memory_mb: float = 0.0


def _pump(stream: IO[bytes], messages: queue.SimpleQueue[tuple[str, Any]]) -> None:
    with stream, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            messages.put(pickle.load(stream))
    messages.put(("died", None))


def _kill(process: subprocess.Popen[bytes]) -> None:
    with contextlib.suppress(OSError):
        if sys.platform == "win32":
            process.kill()
        else:
            os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    with contextlib.suppress(OSError):
        if process.stdin:
            process.stdin.close()


class Sandbox:
    def __init__(self, preload: str) -> None:
        command = [sys.executable, "-c", _START, str(os.getpid()), preload, *sys.path]
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=os.environ | _PINNED, start_new_session=True
        )
        self._watched = psutil.Process(self._process.pid)
        self._messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self.close = weakref.finalize(self, _kill, self._process)
        self.prepared: set[Any] = set()  # for callers to note what this child has loaded
        threading.Thread(target=_pump, args=(self._process.stdout, self._messages), daemon=True).start()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def run(
        self,
        job: Callable[[Callable[..., None]], None],
        on_report: Callable[[dict[str, Any]], None],
        seconds: float,
        memory_mb: float,
    ) -> Ending:
        """Call `job(report)` in the child. Whatever it passes to `report` reaches `on_report` here."""
        deadline, payload = time.monotonic() + seconds, cloudpickle.dumps(job)
        threading.Thread(target=self._send, args=(payload,), daemon=True).start()  # a stuck child must not block us
        try:
            ending = self._supervise(on_report, deadline, memory_mb)
        except KeyboardInterrupt:
            ending = Ending("interrupted")
        except BaseException:
            self.close()
            raise
        if ending.kind not in ("finished", "error"):
            self.close()
        return ending

    def _send(self, payload: bytes) -> None:
        with contextlib.suppress(OSError, ValueError):
            if self._process.stdin:
                pickle.dump((sys.path, payload), self._process.stdin)
                self._process.stdin.flush()

    def _supervise(self, on_report: Callable[[dict[str, Any]], None], deadline: float, memory_mb: float) -> Ending:
        peak = 0.0
        while True:
            with contextlib.suppress(queue.Empty):
                kind, content = self._messages.get(timeout=_POLL_SECONDS)
                if kind == "report":
                    on_report(content)
                elif kind == "died":
                    return Ending("crashed", self._cause_of_death(), peak)
                else:
                    return Ending(kind, content, max(peak, self._memory_mb()))
            peak = max(peak, self._memory_mb())
            if peak > memory_mb:
                return Ending("memory-limit", f"stopped at the memory limit of {memory_mb:.0f} MB", peak)
            if time.monotonic() > deadline:
                return Ending("time-limit", "stopped by force at the time limit", peak)

    def _memory_mb(self) -> float:
        try:
            return self._watched.memory_info().rss / 2**20
        except psutil.Error:
            return 0.0

    def _cause_of_death(self) -> str:
        self.close()
        code = self._process.returncode
        return f"the process died: {signal.strsignal(-code) if code < 0 else f'exit status {code}'}"


_of_thread = threading.local()
_all: weakref.WeakSet[Sandbox] = weakref.WeakSet()


def sandbox(preload: str) -> Sandbox:
    """This thread's child process, started if there is none."""
    if getattr(_of_thread, "pid", None) != os.getpid() or not _of_thread.sandbox.alive:
        _of_thread.sandbox, _of_thread.pid = Sandbox(preload), os.getpid()
        _all.add(_of_thread.sandbox)
    return _of_thread.sandbox


@atexit.register
def close_all() -> None:
    for child in list(_all):
        child.close()


def default_memory_mb(share: int = 1) -> float:
    return 0.8 * psutil.virtual_memory().total / 2**20 / share
