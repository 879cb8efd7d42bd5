"""The front door: `solve` hands a job to the sandbox, under hard limits."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from typing import Any

from pespbench.cuts.cut import Cuts
from pespbench.errors import InputError
from pespbench.generators import lines
from pespbench.instance import Array, Instance, check, times_of
from pespbench.isolation.sandbox import default_memory_mb, sandbox
from pespbench.reducing.focus import focus
from pespbench.solving.collector import COMPILING, Collector, Progress
from pespbench.solving.job import Job
from pespbench.solving.result import Result
from pespbench.solving.settings import Settings

_GRACE_SECONDS, _RESTART_SECONDS = 0.4, 10.0


class _NotCompiled(Exception):
    pass


def solve(
    instance: Instance,
    *,
    start: Mapping[Hashable, int] | None = None,
    progress: Callable[[Progress], None] | None = None,
    **options: Any,
) -> Result:
    """Find a good timetable and a bound, within hard limits on time and memory.

    With no method given it uses search, cuts and the MIP on all cores, for at most 60 seconds. Given `basis`, `cuts`,
    `formulation` or `search`, it runs exactly that. The options are those of the command line, with underscores.

    >>> ring = Instance.from_activities([("a", "b", 3, 5, 2), ("b", "a", 4, 6, 1)], period=10)
    >>> result = solve(ring, basis="mst-span", cuts="flip")
    >>> result.status, result.objective
    ('optimal', 4.0)
    """
    if start is not None and (violations := check(instance, start).violations):
        raise InputError(f"the start timetable violates {len(violations)} activities, first {violations[0].activity}")
    result = attempt(instance, Settings.of(**options), None if start is None else times_of(instance, start), progress)
    if result.ending == "error":
        raise InputError(result.message)
    return result


def attempt(
    instance: Instance,
    settings: Settings,
    start: Array | None = None,
    progress: Callable[[Progress], None] | None = None,
    caps: Cuts | None = None,
    sharers: int = 1,
) -> Result:
    """Like `solve`, but a failing plug-in is a result too. `sharers` solves at once split the default memory limit."""
    child, seconds = sandbox(Job.__module__), settings.seconds_allowed
    focused = focus(instance, relax=settings.relax, percent=settings.focus)
    job = Job(focused, settings, time.time() + seconds, start, caps or Cuts.from_cuts())
    collector = Collector(instance, job, progress)
    may_restart = math.isfinite(seconds) and _kind_of(settings) not in child.prepared

    def take(report: dict[str, Any]) -> None:
        if may_restart and report.get("compiling") and time.time() < job.deadline - seconds + _RESTART_SECONDS:
            raise _NotCompiled
        collector.take(report)

    try:
        ending = child.run(job, take, seconds + _GRACE_SECONDS, settings.memory_limit or default_memory_mb(sharers))
    except _NotCompiled:  # compiling could take all of the time limit, so it comes before the clock starts
        warm_up(settings, progress)
        return attempt(instance, settings, start, progress, caps, sharers)
    return collector.result(ending)


def _kind_of(settings: Settings) -> Hashable:
    methods = tuple(method.built_in and method.name for method in settings.methods)
    return methods, settings.is_recipe, settings.stop_after, settings.solver


def warm_up(settings: Settings, progress: Callable[[Progress], None] | None = None) -> None:
    """Have the child load, and if need be compile, what this kind of run uses, on a tiny instance."""
    if _kind_of(settings) in sandbox(Job.__module__).prepared:
        return
    stand_ins = Settings.of(basis="mst-span", cuts="flip", search="anneal")
    plugged = {
        name: getattr(stand_ins, name)
        for name, methods in (("basis", [settings.basis]), ("cuts", settings.cuts), ("search", [settings.search]))
        if any(method and not method.built_in for method in methods or ())
    }
    unlimited = replace(settings, only=None, moves=2000, time_limit=math.inf, memory_limit=None)
    trial = replace(unlimited, relax=None, focus=None, **plugged)

    def show(state: Progress) -> None:
        if progress:
            progress(Progress(state.seconds, COMPILING, None, None))

    if attempt(lines(lines=3, stops=4, changes=14, period=10), trial, None, show).ending == "interrupted":
        raise KeyboardInterrupt
    sandbox(Job.__module__).prepared.add(_kind_of(settings))
