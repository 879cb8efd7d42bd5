"""What the threads of one solve share: the best timetable, the best bound and the clock."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from pespbench.cuts.cut import Cuts
from pespbench.instance import Array
from pespbench.reducing.exact import Reduction


def objective_step(weight: Array) -> float:
    """A number that divides every objective, or 0 if the weights have no more than three decimals in common."""
    for scale in (1, 10, 100, 1000):
        whole = np.rint(weight * scale)
        if np.allclose(whole, weight * scale, rtol=1e-14, atol=0):
            return float(np.gcd.reduce(whole.astype(np.int64))) / scale
    return 0.0


def closes_gap(objective: float, bound: float) -> bool:
    return objective - bound <= 1e-9 * abs(objective)


def respects(caps: Cuts, slack: Array) -> bool:
    return bool(np.all(caps.depth(slack) <= 1e-9))


class Tracker:
    """Takes timetables and bounds of the reduced instance, and reports them in terms of the original one."""

    def __init__(self, reduction: Reduction, caps: Cuts, deadline: float, report: Callable[..., None]) -> None:
        self.reduction, self.instance, self.caps, self.deadline, self.report = (
            reduction,
            reduction.instance,
            caps,
            deadline,
            report,
        )
        self.times: Array | None = None
        self.objective, self.bound, self.step = math.inf, 0.0, objective_step(self.instance.weight)
        self.infeasible = self.stopped = False
        self._lock = threading.Lock()
        report(lower_bound=reduction.constant)

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.time()

    @property
    def solved(self) -> bool:
        return self.infeasible or (self.times is not None and closes_gap(self.objective, self.bound))

    @property
    def over(self) -> bool:
        return self.stopped or self.solved or self.seconds_left <= 0

    @property
    def cutoff(self) -> float:
        """Nothing with a bound above this can beat the best timetable, or without one, be a timetable."""
        if self.times is None:
            return 1.001 * float(self.instance.weight @ self.instance.max_slack) + 1
        return self.objective - max(0.99 * self.step, 1e-10 * self.objective)

    def offer(self, times: Array) -> bool:
        """Keep `times` if they are the best so far. Returns whether they are feasible."""
        if not self.instance.admits(times) or not respects(self.caps, self.instance.slack(times)):
            return False
        objective = self.instance.objective(times)
        with self._lock:
            if objective < self.objective:
                self.times, self.objective = times.copy(), objective
                self.report(times=self.reduction.lift(times))
        return True

    def raise_bound(self, bound: float, exact: bool = False) -> None:
        """Take a bound. Unless it is `exact`, it is lowered by the solvers' tolerance and rounded up to the step."""
        if not math.isfinite(bound):
            return
        if not exact:
            bound -= 1e-6 * (abs(bound) + 1)
            bound = math.ceil(bound / self.step) * self.step if self.step else bound
        with self._lock:
            if bound > self.bound:
                self.bound = bound
                self.report(lower_bound=bound + self.reduction.constant)

    def prove_infeasible(self) -> None:
        if self.times is not None:
            raise RuntimeError("the solver calls an instance infeasible that has a timetable")
        self.infeasible = True
        self.report(infeasible=True)

    def report_round(self, cuts_by_family: dict[str, int], bound: float) -> None:
        """Record the LP bound after a round of cuts, or before the first."""
        self.report(cuts_by_family=dict(cuts_by_family), round_bound=bound + self.reduction.constant)
        self.raise_bound(bound)


@contextmanager
def phase(report: Callable[..., Any], name: str) -> Iterator[None]:
    report(phase_begins=name)
    yield
    report(phase_ends=name)
