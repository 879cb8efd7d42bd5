"""The supervisor: fork a child for each job, hold it to its limits, and keep its reports until the caller asks."""

from __future__ import annotations

import contextlib
import gc
import importlib
import multiprocessing
import os
import pickle
import signal
import time
from dataclasses import replace
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess

from pespbench.support.isolation import child, process_tree
from pespbench.support.isolation.messages import ClockStarted, Command, Ending, Request, cause_of_death
from pespbench.support.isolation.spawning import Spawned
from pespbench.support.machine import forks_safely

_POLL_SECONDS = 0.02  # The child is looked at so often, and so may overrun a limit by this much unseen.
_SIGNAL_SECONDS = 1.0  # A batch system signals a job's processes one by one. This is how long we wait for our turn.
_LEFT_BEHIND_MB = 4.0  # A job that shares its process may leave so much memory behind for the next.


def serve(caller: Connection, preload: str) -> None:
    """Serve until the caller closes its end, or dies."""
    gc.disable()  # Imports make no garbage, so looking for it would only slow them.
    importlib.import_module(preload)
    gc.freeze()
    gc.enable()
    with contextlib.suppress(EOFError, OSError):
        _Supervisor(caller).serve()
    os._exit(0)


class _Supervisor:
    def __init__(self, caller: Connection) -> None:
        self.caller = caller
        self.terminated = False
        self._bare_mb = process_tree.heap_mb()
        self.prepared_mb = 0.0
        self._spare: _Child | None = None
        self._preparations: list[Request] = []
        process_tree.adopt_orphans()
        if forks_safely():
            os.register_at_fork(after_in_child=caller.close)

    def serve(self) -> None:
        while True:
            request = self.caller.recv()
            if isinstance(request, Command):  # These crossed the end of the last job.
                continue
            if self._spare and not request.shares_process:
                self._spare.end()
                self._spare = None
            if request.prepares:
                self._prepare(request)
                continue
            signal.signal(signal.SIGTERM, self._note_termination)
            self._run(request)
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            if self.terminated:
                signal.raise_signal(signal.SIGTERM)

    def _run(self, request: Request) -> None:
        worker = self._spare if self._spare and self._spare.process.is_alive() else _Child(self._preparations)
        self._spare = None
        try:
            unread, ending = _Watch(self, worker, request).keep()
            grown_mb = worker.processes.heap_mb() - self._bare_mb - self.prepared_mb
            if request.shares_process and ending.kind == "finished" and grown_mb < _LEFT_BEHIND_MB:
                self._spare = worker
        finally:
            if not self._spare:
                worker.end()
        self.caller.send([*unread, pickle.dumps(ending)])

    def _note_termination(self, *_: object) -> None:
        self.terminated = True

    def _prepare(self, request: Request) -> None:
        """What this loads is not charged to later jobs, whose memory would else depend on the kinds before them."""
        child.perform(request, lambda message: self.caller.send([pickle.dumps(message)]))
        gc.collect()
        gc.freeze()  # A child's collector would otherwise touch, and so copy, every object.
        self.prepared_mb = process_tree.heap_mb() - self._bare_mb
        self._preparations.append(request)


class _Child:
    """A fork of the supervisor or, where that is unsafe, a new Python that repeats the supervisor's `preparations`."""

    def __init__(self, preparations: list[Request]) -> None:
        self.process: BaseProcess | Spawned
        if forks_safely():
            self.pipe, theirs = multiprocessing.Pipe()
            self.process = multiprocessing.get_context("fork").Process(target=child.live, args=(theirs,))
            self.process.start()
            theirs.close()
        else:
            self.process = Spawned(child.__name__, "live")
            self.pipe = self.process.pipe
            for request in preparations:
                self._repeat(request)
        self.processes = process_tree.ProcessTree(self.process)

    def _repeat(self, request: Request) -> None:
        self.pipe.send(request)
        while not isinstance(self.pipe.recv(), Ending):
            pass

    def end(self) -> None:
        self.processes.end()
        self.pipe.close()


class _Watch:
    """One job, from its start to its ending."""

    def __init__(self, supervisor: _Supervisor, worker: _Child, request: Request) -> None:
        self._supervisor = supervisor
        self._request = request
        self._pipe = worker.pipe
        self._child = worker.process
        self._processes = worker.processes
        self._started = self._measured = self._passed_on = time.monotonic()
        self._unread: list[bytes] = []
        self._asked = False
        self._peak = 0.0
        self._usage_at_start: process_tree.Usage | None = None

    def keep(self) -> tuple[list[bytes], Ending]:
        """Follow the job to its end. Returns the reports that the caller has not had yet, and the ending."""
        self._pipe.send(self._request)
        while not (ending := self._listen() or self._overrun()):
            if self._asked and self._unread and time.monotonic() > self._passed_on + _POLL_SECONDS:
                self._supervisor.caller.send(self._unread)
                self._asked = False
                self._unread = []
                self._passed_on = time.monotonic()
        self._measure()
        return self._unread, self._with_usage(replace(ending, peak_memory_mb=self._peak))

    def _with_usage(self, ending: Ending) -> Ending:
        """A child that ends by itself has measured its own processor time, and more finely than we can."""
        start = self._usage_at_start
        end = self._processes.usage()
        if start is None or end is None:
            return ending
        head = end.head - start.head if ending.cpu_seconds is None else ending.cpu_seconds
        queued = None if end.queued is None or start.queued is None else round(end.queued - start.queued, 4)
        return replace(ending, cpu_seconds=round(head + end.others - start.others, 4), queued_seconds=queued)

    def _ending(self, kind: str, message: str = "") -> Ending:
        return Ending(kind, message, time.monotonic() - self._started)

    def _listen(self) -> Ending | None:
        ready = wait([self._pipe, self._supervisor.caller], _POLL_SECONDS)
        if self._supervisor.caller in ready:
            self._asked = True
            if self._supervisor.caller.recv() is Command.STOP:
                return self._ending("interrupted")
        if self._pipe not in ready:  # A plug-in's fork may hold the pipe open after the child's death.
            return None if self._child.is_alive() or self._pipe.poll() else self._death()
        try:
            message = pickle.loads(packed := self._pipe.recv_bytes())
        except (EOFError, OSError):
            return self._death()
        if isinstance(message, Ending):
            return message
        if isinstance(message, ClockStarted):
            self._started = time.monotonic()
            self._usage_at_start = self._processes.usage()
        self._unread.append(packed)
        return None

    def _measure(self) -> None:
        self._measured = time.monotonic()
        self._peak = max(self._peak, self._processes.memory_mb() - self._supervisor.prepared_mb)

    def _overrun(self) -> Ending | None:
        if time.monotonic() > self._measured + _POLL_SECONDS:
            self._measure()
        if self._supervisor.terminated:
            return self._ending("interrupted")
        if self._peak > self._request.memory_mb:
            return self._ending("memory-limit", f"stopped at the memory limit of {self._request.memory_mb:.0f} MB")
        if time.monotonic() > self._started + self._request.seconds:
            return self._ending("time-limit", "stopped by force at the time limit")
        return None

    def _death(self) -> Ending:
        ending = self._ending("crashed")
        self._processes.end()
        code = self._child.exitcode or 0
        deadline = time.monotonic() + _SIGNAL_SECONDS
        while code == -signal.SIGTERM and not self._supervisor.terminated and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
        if self._supervisor.terminated:
            return replace(ending, kind="interrupted")
        return replace(ending, message=cause_of_death(code))
