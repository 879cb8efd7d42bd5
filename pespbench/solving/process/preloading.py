"""Having a sandbox load the kernels of a strategy, before the clock of any run starts."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from pespbench.solvers.state.objective import is_wide
from pespbench.solving.general_solvers import sandbox_kind
from pespbench.solving.problem import Problem
from pespbench.solving.process.collector import COMPILING, Progress
from pespbench.solving.process.job import Job  # noqa: F401 (The supervisor imports this module for all its children.)
from pespbench.solving.strategies.default.kernels import load_simplex
from pespbench.solving.strategies.kernels import FOR_PLUGINS, Loader, WarmUp, load_networkx
from pespbench.solving.strategies.resolving import resolve
from pespbench.solving.strategies.strategy import Strategy
from pespbench.support.isolation.messages import Ending, Report
from pespbench.support.isolation.sandbox import Sandbox, borrowed
from pespbench.support.jit.compilation import JIT_DISABLED, Compiling, noting_compilation

PRELOAD = __name__
_not_preloaded = ContextVar[frozenset[Loader]]("not_preloaded", default=frozenset())


class _Loaded(NamedTuple):
    """The message that the supervisor has run a loader."""

    loader: Loader


def prepare(
    sandbox: Sandbox,
    strategy: Strategy,
    progress: Callable[[Progress], object] | None,
    problem: Problem | None = None,
) -> Ending:
    """Warm a sandbox up for this strategy, unless it has been.

    A finished ending's `message` says whether kernels were compiled.
    """
    if JIT_DISABLED:
        return Ending("finished")
    warm_up = strategy.warm_up()
    if problem and is_wide(problem.integer_weight) and not strategy.goal.is_early_stop:
        warm_up += _for_wide_weights()
    if strategy.has_plugin:
        warm_up += FOR_PLUGINS
    compiled_at: list[float] = []

    def take(report: Report[Compiling | _Loaded]) -> None:
        if isinstance(report.message, Compiling):
            compiled_at.append(report.seconds)
        else:
            sandbox.prepared.add(report.message.loader)

    def show() -> None:
        if progress and compiled_at:
            progress(Progress(compiled_at[-1], COMPILING, None, None))

    ending = Ending("finished") if warm_up in sandbox.prepared else sandbox.prepare(warm_up, take, show)
    missing = strategy.optional_kernels - sandbox.prepared - _not_preloaded.get()
    if ending.kind == "finished" and problem and missing:
        ending = sandbox.prepare(partial(_load_needed, strategy, problem, missing), take, show)
    if ending.kind != "finished":
        return replace(ending, seconds=0.0)
    sandbox.prepared.add(warm_up)
    return Ending("finished", COMPILING if compiled_at else "")


def _for_wide_weights() -> WarmUp:
    """What decides between objectives that floating point cannot separate: the native solver, and its exact leaves."""
    return resolve(basis="mst-heavy", solver="native").warm_up() + WarmUp((load_networkx,))


def _load_needed(
    strategy: Strategy, problem: Problem, missing: frozenset[Loader], report: Callable[[Compiling | _Loaded], None]
) -> None:
    with noting_compilation(report):
        for loader in missing & strategy.kernels_for(problem):
            loader()
            report(_Loaded(loader))


@contextmanager
def warming_up(strategy: Strategy, progress: Callable[[Progress], object] | None = None) -> Iterator[Future[bool]]:
    """Prepare what the next solve would, while the caller reads its input. The block ends when both are done.

    The future says whether kernels had to be compiled. An error in the block ends the preparation at once.
    """
    with borrowed(PRELOAD, sandbox_kind(strategy.solver_name)) as sandbox, ThreadPoolExecutor(1) as thread:
        has_compiled = thread.submit(_warm_up, sandbox, strategy, progress)
        try:
            yield has_compiled
            has_compiled.result()
        finally:
            if not has_compiled.done():
                sandbox.interrupt()
                thread.shutdown()
                sandbox.close()


def _warm_up(sandbox: Sandbox, strategy: Strategy, progress: Callable[[Progress], object] | None) -> bool:
    ending = prepare(sandbox, strategy, progress)
    if ending.kind == "interrupted":
        raise KeyboardInterrupt
    return ending.message == COMPILING


@contextmanager
def solving_once() -> Iterator[None]:
    """For a process that solves once: the libraries that few runs need are imported only if this one does."""
    token = _not_preloaded.set(frozenset({load_simplex}))
    try:
        yield
    finally:
        _not_preloaded.reset(token)
