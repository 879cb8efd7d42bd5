"""The child's side: do what the supervisor sends and report on it, until it is killed."""

from __future__ import annotations

import contextlib
import os
import pickle
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from time import (  # They are bound now, so that a plug-in that patches `time` cannot stop its own clock.
    monotonic,
    process_time,
)

from pespbench.support.errors import Crash, InputError
from pespbench.support.isolation import process_tree
from pespbench.support.isolation.messages import ClockStarted, Ending, Report, Request


def live(supervisor: Connection) -> None:
    """Do each job that the supervisor sends."""
    # CBC writes to the C-level stdout whatever it is told, so that leads nowhere; a plug-in's print() goes to stderr
    sys.stdout = sys.stderr
    process_tree.become_head()
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    with contextlib.suppress(EOFError, OSError):
        while True:
            perform(supervisor.recv(), supervisor.send)


def perform(request: Request, send: Callable[[ClockStarted | Report[object] | Ending], None]) -> None:
    """Do one job. Its clock starts after the imports that unpickling the work takes."""
    lock = threading.Lock()
    own_process = os.getpid()
    started = monotonic()
    cpu_at_start = process_time()

    def report(message: object) -> None:
        with lock:
            send(Report(monotonic() - started, message))

    try:
        sys.path[:] = request.path
        if os.path.isdir(request.folder):
            os.chdir(request.folder)
        if not request.prepares:
            os.environ.update(request.variables)
        work = pickle.loads(request.work)
        started = monotonic()
        cpu_at_start = process_time()
        send(ClockStarted())
        work(report)
        kind = "finished"
        message = ""
    except InputError as error:
        kind = "crashed" if isinstance(error, Crash) else "error"
        message = str(error)
    except MemoryError:
        kind = "memory-limit"
        message = "out of memory"
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        kind = "crashed"
        message = f"{type(error).__name__}: {error} ({Path(place.filename).name}, line {place.lineno})"
    if os.getpid() != own_process:  # A plug-in's fork has come back here.
        os._exit(0)
    sys.stderr.flush()
    with lock:
        send(Ending(kind, message, monotonic() - started, cpu_seconds=process_time() - cpu_at_start))
