"""The front door: `solve` hands a job to the sandbox, under hard limits."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from typing import Any

from pespbench.checking import check
from pespbench.cuts.cut import Cuts
from pespbench.errors import InputError
from pespbench.instance import Array, Instance, times_of
from pespbench.isolation.messages import Report
from pespbench.isolation.sandbox import borrowed
from pespbench.isolation.signals import sigterm_as_interrupt
from pespbench.machine import granted_memory_mb
from pespbench.proof.certifying import require_certifiable, write_certificate
from pespbench.reducing.focus import focus
from pespbench.solving.checkpoint import read_checkpoint, write_checkpoint
from pespbench.solving.collector import Collector, Progress
from pespbench.solving.job import Job
from pespbench.solving.preparing import PRELOAD, prepare
from pespbench.solving.result import Result
from pespbench.solving.settings import FILES, Settings
from pespbench.tracking.weights import whole_weights

_GRACE_SECONDS = 0.4  # for an engine to stop by itself and hand over its last bound
_MEMORY_SHARE = 0.8  # the rest is for the caller, and for what a run takes between two looks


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


def require_demand(instance: Instance, settings: Settings) -> None:
    if settings.reroute and instance.demand is None:
        raise InputError(f"reroute needs a demand, such as that in OD.csv, and {instance.name} has none")


def attempt(
    instance: Instance,
    settings: Settings,
    start: Array | None = None,
    progress: Callable[[Progress], None] | None = None,
    caps: Cuts | None = None,
    sharers: int = 1,
) -> Result:
    """Like `solve`, but a failing plug-in is a result too. `sharers` solves at once split the default memory limit."""
    require_demand(instance, settings)
    focused = focus(instance, relax=settings.relax, percent=settings.focus)
    certificate, checkpoint = (settings.path(option, instance.name) for option in FILES)
    if certificate:
        require_certifiable(certificate, instance)
    members = read_checkpoint(checkpoint, instance) if checkpoint else []
    start = min([*members, *([] if start is None else [start])], key=focused.objective, default=None)
    weights = whole_weights(focused.weight)
    job = Job(focused, weights.whole, settings, start, caps or Cuts.from_cuts(), members)
    collector = Collector(instance, job, weights.unit)
    memory_mb = settings.memory_limit or _MEMORY_SHARE * granted_memory_mb() / sharers
    # a fork costs three times as much as such a run, which is our own code and calls no solver
    traceless = settings.stop_after == "basis" and not settings.search and all(m.built_in for m in settings.methods)

    def take(report: Report) -> None:
        nonlocal members
        if checkpoint and "members" in report.content:
            write_checkpoint(checkpoint, instance, members := report.content["members"])
        else:
            collector.take(report)

    def show() -> None:
        if progress:
            progress(collector.progress)

    with sigterm_as_interrupt(), borrowed(PRELOAD) as sandbox:
        ending = prepare(sandbox, settings, progress, job)
        if ending.kind == "finished":
            seconds = settings.seconds_allowed + _GRACE_SECONDS
            ending = sandbox.run(job, take, show, seconds, memory_mb, traceless)
    result = collector.result(ending)
    if checkpoint and result.timetable is not None:
        write_checkpoint(checkpoint, instance, [times_of(instance, result.timetable), *members])
    if certificate and result.lower_bound is not None:
        write_certificate(certificate, focused, collector.proofs.values(), float(weights.unit), settings.reduce)
    return result
