"""The child's side of the sandbox: run jobs from stdin, report on stdout, and never outlive the parent."""

from __future__ import annotations

import contextlib
import ctypes
import importlib
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from pathlib import Path
from typing import Any

import psutil

from pespbench.errors import InputError

_PR_SET_PDEATHSIG = 1


def _die_with(parent: int) -> None:
    if sys.platform == "linux":  # works even while a solver holds the interpreter lock
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)

    def watch() -> None:
        while psutil.pid_exists(parent):
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def serve(parent: str, preload: str) -> None:
    _die_with(int(parent))
    jobs, channel, lock = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb"), threading.Lock()
    # CBC writes to the C-level stdout whatever it is told; a plug-in's print() goes to stderr
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    sys.stdout = sys.stderr

    importlib.import_module(preload)  # before the first job comes, and not on its clock

    def send(kind: str, content: Any) -> None:
        with lock:
            pickle.dump((kind, content), channel)
            channel.flush()

    with contextlib.suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        while True:
            sys.path[:], payload = pickle.load(jobs)
            try:
                pickle.loads(payload)(lambda **content: send("report", content))
                send("finished", "")
            except InputError as error:
                send("error", str(error))
            except MemoryError:
                send("memory-limit", "out of memory")
            except Exception as error:
                place = traceback.extract_tb(error.__traceback__)[-1]
                send("crashed", f"{type(error).__name__}: {error} ({Path(place.filename).name}, line {place.lineno})")
    os._exit(0)
