"""A lower bound from flip cuts alone, for any size and within any time."""

from __future__ import annotations

import time

import numpy as np
from numpy.random import Generator

from pespbench.compiled import in_parallel
from pespbench.cuts.candidates import path_candidates
from pespbench.cuts.exact import exact_candidates
from pespbench.cycles import Cycles
from pespbench.solve.first_order import FirstOrder, Node
from pespbench.solve.tracker import Tracker, phase

_FIRST_REACH = 60
_SWEEPS = 60
_WINDOW = 10


def bound_at_root(tracker: Tracker, rng: Generator, seconds: float, exhaustive: bool, threads: int = 1) -> Node:
    """Rounds of cuts from ever wider shortest-path trees; if `exhaustive`, also exact ones when those run dry."""
    instance, deadline = tracker.instance, time.time() + min(seconds, tracker.seconds_left)
    solver, n = FirstOrder(instance), instance.n_events
    node, reach, total, exact = solver.root(tracker.caps), _FIRST_REACH, 0, False
    bounds: list[float] = []
    with phase(tracker.report, "bound"):
        tracker.report_round({"flip": 0}, 0.0)
        while not tracker.over and node.bound <= tracker.cutoff and (time.time() < deadline or not node.bound):
            cycles = _candidates(tracker, node, rng.spawn(threads), reach, exact, deadline)
            node, added = solver.round(node, cycles, _SWEEPS, tracker.cutoff)
            total += added
            bounds.append(node.bound)
            if len(bounds) < _WINDOW:
                tracker.raise_bound(min(node.bound, tracker.objective))
                continue
            tracker.report_round({"flip": total}, min(node.bound, tracker.objective))
            gain, bounds = (node.bound - bounds[0]) / (node.bound or 1), []
            if reach < n:
                reach = int(reach * (2 if gain < 0.004 else 1.3 if gain < 0.02 else 1))
            elif gain < 0.001 and not exhaustive:
                break
            elif gain < 1e-4:
                if exact and gain < 1e-6:
                    break
                exact = True
        tracker.report_round({"flip": total}, min(node.bound, tracker.objective))
    return node


def _candidates(
    tracker: Tracker, node: Node, streams: list[Generator], reach: int, exact: bool, deadline: float
) -> Cycles:
    instance = tracker.instance
    roots = int(np.clip(100 * instance.n_events / reach, 30, instance.n_events / 2 + 30) / len(streams)) + 1

    def separate(rng: Generator) -> Cycles:
        cycles = path_candidates(instance, node.slack, rng, roots, reach, (node.low, node.high))
        if not exact:
            return cycles
        return Cycles.join([cycles, exact_candidates(instance, node.slack, rng, min(deadline, time.time() + 0.2))])

    return Cycles.join(in_parallel(separate, streams))
