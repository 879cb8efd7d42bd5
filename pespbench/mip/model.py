"""The cycle and the arc formulation in python-mip. Both have the slacks as their first variables."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pespbench.cuts.cut import Cuts
from pespbench.cycles import Cycles, box
from pespbench.graph import graph_of, rooted, times_from_slack
from pespbench.instance import Array, Instance
from pespbench.mip import highs
from pespbench.tracking.tracker import Tracker


class Model:
    """An LP until `branch` makes the period offsets whole. Without a `basis` it is the arc formulation."""

    def __init__(
        self, instance: Instance, basis: Cycles | None, solver: str = "highs", seed: int = 0, threads: int = 1
    ) -> None:
        highs.use_bundled_library()
        import mip

        self._api, self._instance, self._basis, self._uses_highs = mip, instance, basis, solver == "highs"
        self.mip = mip.Model(instance.name, solver_name=mip.HIGHS if self._uses_highs else mip.CBC)
        self.mip.verbose, self.mip.seed = 0, seed % 2**31
        if self._uses_highs:
            # its presolve calls some feasible models infeasible, and our own reduction leaves it little to do
            highs.set_options(self.mip, random_seed=seed % 2**31, presolve="off")
            highs.set_threads(self.mip, threads)
        else:
            self.mip.preprocess = 0  # with it, CBC branches forever on some models of a few rows
            self.mip.threads = threads if threads > 1 else 0
        self._slacks = [
            self.mip.add_var(f"slack_{a}", 0, span, weight)
            for a, (span, weight) in enumerate(zip(instance.max_slack.tolist(), instance.weight.tolist(), strict=True))
        ]
        self._offsets: list[Any] = []
        self._times: list[Any] = []
        self._cut_rows: list[Any] = []
        self._lower = instance.lower % instance.period
        self._roots = rooted(graph_of(instance)).up < 0
        if basis is None:
            self._add_arc_rows()
        else:
            self._add_cycle_rows(basis)

    def _add_row(self, variables: list[Any], coefficients: list[Any], sense: str, right: float) -> Any:
        return self.mip.add_constr(self._api.LinExpr(variables, coefficients, -float(right), sense))

    def _add_offset(self, lowest: int, highest: int) -> Any:
        self._offsets.append(self.mip.add_var(f"offset_{len(self._offsets)}", int(lowest), int(highest)))
        return self._offsets[-1]

    def _add_cycle_rows(self, basis: Cycles) -> None:
        """signed slacks + signed lower bounds = period * offset"""
        period, lower_sums = self._instance.period, basis.signed_total(self._lower)
        whole_periods = (basis.signed_total(self._instance.lower) - lower_sums) // period
        lowest, highest = (side - whole_periods for side in box(self._instance, basis))
        for c, cycle in enumerate(basis):
            variables = [self._slacks[a] for a, _ in cycle] + [self._add_offset(lowest[c], highest[c])]
            self._add_row(variables, [sign for _, sign in cycle] + [-period], "=", -lower_sums[c])

    def _add_arc_rows(self) -> None:
        """head's time - tail's time + period * offset = lower + slack"""
        instance, period = self._instance, self._instance.period
        self._times = [
            self.mip.add_var(f"time_{v}", 0, 0 if root else period - 1) for v, root in enumerate(self._roots)
        ]
        for a, (tail, head) in enumerate(zip(instance.tail.tolist(), instance.head.tolist(), strict=True)):
            offset = self._add_offset(0, (self._lower[a] + instance.max_slack[a] + period - 1) // period)
            ends = [self._times[head], self._times[tail]] * (tail != head)
            self._add_row([offset, self._slacks[a], *ends], [period, -1, 1, -1][: 2 + len(ends)], "=", self._lower[a])

    def add_rows(self, cuts: Cuts) -> list[Any]:
        rows = []
        for c in range(len(cuts)):
            entries = slice(cuts.starts[c], cuts.starts[c + 1])
            variables = [self._slacks[a] for a in cuts.activities[entries].tolist()]
            rows.append(self._add_row(variables, cuts.coefficients[entries].tolist(), ">", cuts.at_least[c]))
        return rows

    def add_cuts(self, cuts: Cuts) -> None:
        """Add rows that `keep_cuts` can take out again."""
        self._cut_rows += self.add_rows(cuts)

    def keep_cuts(self, keep: Array) -> None:
        if not keep.all():
            self.mip.remove([row for row, kept in zip(self._cut_rows, keep, strict=True) if not kept])
            self._cut_rows = [row for row, kept in zip(self._cut_rows, keep, strict=True) if kept]

    def _slack_values(self) -> Array:
        return np.array([variable.x for variable in self._slacks], dtype=float)

    def relax(self) -> tuple[Array, float] | None:
        """Solve the LP from the last basis. Returns its slacks and its value, or None if it is infeasible."""
        status, known = self.mip.optimize(relax=True), self._api.OptimizationStatus
        if status in (known.INFEASIBLE, known.UNBOUNDED):  # all variables are bounded: this is "either of the two"
            return None
        if status != known.OPTIMAL:
            raise RuntimeError(f"the LP ended as {status.name}")
        return np.clip(self._slack_values(), 0, self._instance.max_slack), float(self.mip.objective_value)

    def make_integer(self) -> None:
        for offset in self._offsets:
            offset.var_type = self._api.INTEGER

    def _start_from(self, times: Array) -> None:
        instance = self._instance
        slack = instance.slack(times)
        times = times_from_slack(instance, slack)
        if self._basis is None:
            offsets = (self._lower + slack - times[instance.head] + times[instance.tail]) // instance.period
        else:
            offsets = self._basis.signed_total(self._lower + slack) // instance.period
        self.mip.start = [
            *zip(self._slacks, slack.tolist(), strict=True),
            *zip(self._offsets, offsets.tolist(), strict=True),
            *zip(self._times, times.tolist(), strict=False),
        ]

    def branch(self, tracker: Tracker, **highs_options: bool | int | float) -> None:
        """Branch and bound, from the tracker's timetable if it has one, until the tracker says that it is over."""
        self.make_integer()
        if self._uses_highs:
            highs.forget_solution(self.mip)
        if tracker.times is not None:
            self._start_from(tracker.times)
        # two objectives are equal or a step apart, so a smaller gap proves optimality
        gap = max(0.9 * tracker.step, 1e-9)
        self.mip.max_mip_gap, self.mip.max_mip_gap_abs = 1e-10, gap

        def take(values: Array) -> None:
            tracker.offer(times_from_slack(self._instance, values[: len(self._slacks)]))

        def note(bound: float) -> bool:
            tracker.raise_bound(bound)
            return tracker.over

        if self._uses_highs:
            highs.set_options(self.mip, **highs_options)
            with highs.watching(self.mip, take, note):
                try:
                    status = self.mip.optimize(max_seconds=max(tracker.seconds_left, 0.01))
                except KeyError:  # python-mip has no name for the status after an interrupt
                    if tracker.over:
                        return
                    raise
        else:  # CBC shows nothing until it returns, so it has to return before it is killed
            status = self.mip.optimize(max_seconds=max(0.97 * tracker.seconds_left - 0.2, 0.1))

        known = self._api.OptimizationStatus
        if status in (known.INFEASIBLE, known.INT_INFEASIBLE, known.UNBOUNDED):
            tracker.prove_infeasible()
        elif status in (known.OPTIMAL, known.FEASIBLE, known.NO_SOLUTION_FOUND):
            if status != known.NO_SOLUTION_FOUND:
                take(self._slack_values())
            if status == known.OPTIMAL and math.isclose(
                self.mip.objective_value, tracker.objective, rel_tol=1e-6, abs_tol=1e-4
            ):
                tracker.raise_bound(tracker.objective, exact=True)
            elif abs(self.mip.objective_bound or 0) < 1e30:
                note(self.mip.objective_bound or 0)
        elif not tracker.over:
            raise RuntimeError(f"the MIP ended as {status.name}")
