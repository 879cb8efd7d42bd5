"""Starting a new Python that talks to this one through a pipe.

multiprocessing's own way would import the user's script again, and leave a helper process running.
"""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import subprocess
import sys
from multiprocessing.connection import Connection
from typing import Any

import psutil

_PINNED = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_START = """
import sys
sys.path[:] = sys.argv[2:]
from pespbench.support.isolation.spawning import inherited_pipe
from {module} import {function}
{function}(inherited_pipe(int(sys.argv[1])), *{arguments!r})
"""


class Spawned:
    """A Python that calls `function(pipe, *arguments)` of `module`. It has the methods of a multiprocessing.Process."""

    def __init__(self, module: str, function: str, *arguments: str, own_session: bool = False) -> None:
        self.pipe, theirs = multiprocessing.Pipe()
        passing: dict[str, Any] = {"pass_fds": [theirs.fileno()], "start_new_session": own_session}
        if sys.platform == "win32":
            os.set_handle_inheritable(theirs.fileno(), True)
            # Ctrl-C goes to every process of a console, unless that leads a group of its own.
            passing = {"close_fds": False, "creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
        code = _START.format(module=module, function=function, arguments=arguments)
        self._variables = os.environ | _PINNED
        self._process = subprocess.Popen(
            [sys.executable, "-c", code, str(theirs.fileno()), *sys.path],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            env=self._variables,
            **passing,
        )
        self.pid = self._process.pid
        theirs.close()

    def new_variables(self) -> dict[str, str]:
        """What has been set in this process's environment since the other began."""
        return dict((os.environ | _PINNED).items() - self._variables.items())

    @property
    def exitcode(self) -> int | None:
        return self._process.poll()

    def is_alive(self) -> bool:
        return self.exitcode is None

    def terminate(self) -> None:
        if sys.platform == "win32":  # There it is killed at once, and cannot end its children.
            with contextlib.suppress(psutil.Error):
                for child in psutil.Process(self.pid).children(recursive=True):
                    child.kill()
        self._process.terminate()

    def kill(self) -> None:
        self._process.kill()

    def join(self, timeout: float | None = None) -> None:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(timeout)


def inherited_pipe(handle: int) -> Connection:
    """The new Python's end of the pipe, which no program that it starts inherits in turn."""
    if sys.platform == "win32":
        return multiprocessing.connection.PipeConnection(handle)
    os.set_inheritable(handle, False)
    return Connection(handle)
