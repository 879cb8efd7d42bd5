"""The parent's side of a solve: check every timetable that comes back, and build the result."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pespbench.instance import Array, Instance, timetable_of
from pespbench.isolation.sandbox import Ending
from pespbench.proof.conflict import describe
from pespbench.solving.job import Job
from pespbench.solving.result import Result
from pespbench.tracking.tracker import closes_gap, respects

COMPILING = "compiling kernels, first run only"


@dataclass(frozen=True)
class Progress:
    """Where a solve stands."""

    seconds: float
    phase: str
    objective: float | None
    lower_bound: float | None


class Collector:
    """Builds the result from the child's reports, so that it stands however the child ends."""

    def __init__(self, whole: Instance, job: Job, progress: Callable[[Progress], None] | None) -> None:
        self._whole, self._job, self._progress, self._started = whole, job, progress, time.perf_counter()
        self._times: Array | None = None
        self._objective: float | None = None
        self._bound: float | None = None
        self._open_phases: list[str] = []
        self._clocked = 0.0
        self._compiling, self._compiled = 0, False
        self._values: dict[str, Any] = {"phase_seconds": {}, "rounds": [], "history": []}
        if job.start is not None and respects(job.caps, job.instance.slack(job.start)):
            self._take_times(job.start)

    def _clock(self) -> float:
        """The seconds since the start. Those since the last look count for every phase that is under way."""
        now, seconds = time.perf_counter() - self._started, self._values["phase_seconds"]
        for name in dict.fromkeys(self._open_phases):
            seconds[name] = seconds.get(name, 0.0) + now - self._clocked
        self._clocked = now
        return now

    def take(self, report: dict[str, Any]) -> None:
        now, before, values = self._clock(), (self._objective, self._bound), self._values
        for name, value in report.items():
            if name == "times":
                self._take_times(value)
            elif name == "lower_bound":
                self._bound = max(value, self._bound or 0.0)
            elif name == "round_bound":
                values.setdefault("lp_bound", value)
                values["root_bound"] = value
                values["rounds"].append((sum(report["cuts_by_family"].values()), value))
            elif name == "phase_begins":
                self._open_phases.append(value)
            elif name == "phase_ends":
                self._open_phases.remove(value)
            elif name == "compiling":
                self._compiling, self._compiled = self._compiling + (1 if value else -1), True
            else:
                values[name] = value
        if (self._objective, self._bound) != before:
            history = values["history"]
            if len(history) > 2 and now < 1.01 * history[-2][0]:  # keep a long run's history short
                history.pop()
            history.append((round(now, 4), self._objective, self._bound))
        if self._progress:
            doing = COMPILING if self._compiling else " and ".join(sorted(set(self._open_phases)))
            self._progress(Progress(now, doing, self._objective, self._bound))

    def _take_times(self, times: Array) -> None:
        if not self._whole.admits(times) or not respects(self._job.caps, self._job.instance.slack(times)):
            raise RuntimeError("a timetable that should be feasible fails its check")
        objective = self._job.instance.objective(times)
        if self._objective is None or objective < self._objective:
            self._times, self._objective = times, objective

    def result(self, ending: Ending) -> Result:
        now, values, focused = self._clock(), self._values, self._job.instance
        kind, notes, objective, bound, status = ending.kind, [ending.message], self._objective, self._bound, "unknown"
        conflict = values.pop("conflict", [])
        if values.pop("infeasible", False):
            status, bound = "infeasible", None
            notes.append(describe(focused, conflict) if conflict else "no single cycle was found that explains it")
        elif self._times is not None and objective is not None:
            status = "feasible"
            values |= {
                "full_objective": self._whole.objective(self._times),
                "timetable": timetable_of(focused, self._times),
            }
            if (
                bound is not None
                and bound > objective
                and not math.isclose(bound, objective, rel_tol=1e-6, abs_tol=1e-6)
            ):
                kind, bound = "error", None
                notes.append("a bound exceeds a timetable's objective, so a cut or the solver is wrong")
            elif closes_gap(objective, bound or 0.0):
                status, bound = "optimal", objective
        out_of_time = self._job.deadline - time.time() < 0.05 * now + 0.3
        if kind == "finished" and status in ("feasible", "unknown") and out_of_time:
            kind = "time-limit"
        if kind == "time-limit" and self._compiled:
            notes.append("part of the time went into compiling kernels, which later runs skip")
        return Result(
            status=status,
            objective=objective,
            lower_bound=bound,
            conflict=[focused.activity_ids[a] for a in conflict],
            ending=kind,
            message="; ".join(filter(None, notes)),
            seconds=now,
            peak_memory_mb=round(ending.peak_memory_mb, 1),
            **values,
        )
