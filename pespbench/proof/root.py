"""A lower bound from flip cuts alone, for any size and within any time."""

from __future__ import annotations

import math
import time

from numpy.random import Generator

from pespbench.compiled import in_parallel
from pespbench.cuts.candidates import path_candidates
from pespbench.cuts.exact import exact_candidates
from pespbench.cuts.separating import Families
from pespbench.cycles import Cycles
from pespbench.graph import cyclomatic_number, graph_of
from pespbench.proof.certifying import proof_of
from pespbench.proof.cutting import Cutter
from pespbench.proof.first_order import Node
from pespbench.tracking.tracker import Tracker, phase

_FIRST_REACH, _PER_ROOT = 100, 16
_BOLDNESS = 10.0
_WINDOW = 10
_PROOF_SECONDS = 10.0  # between two copies of the proof: less loses less to Ctrl-C, and copies more
_ROUNDS_PER_CYCLE = 4  # where weights differ widely the bound creeps, and a few cycles are sooner branched on


def bound_at_root(
    tracker: Tracker,
    rng: Generator,
    seconds: float,
    exhaustive: bool,
    threads: int = 1,
    families: Families | None = None,
) -> Node:
    """Rounds of cuts from ever wider shortest-path trees; if `exhaustive`, also exact ones when those run dry."""
    instance, deadline = tracker.instance, time.time() + min(seconds, tracker.seconds_left)
    cutter, n = Cutter(tracker, families or Families.flip_alone(), _BOLDNESS, not tracker.certifies), instance.n_events
    node, reach, exact = cutter.solver.root(tracker.caps), _FIRST_REACH, False
    bounds, notary = list[float](), _Notary(tracker)
    rounds_left = math.inf if exhaustive else _WINDOW + _ROUNDS_PER_CYCLE * cyclomatic_number(graph_of(instance))
    with phase(tracker.report, "bound"):
        tracker.report_round(cutter.counts, 0.0)
        while not tracker.over and rounds_left and (time.time() < deadline or not node.bound):
            cycles = _candidates(tracker, node, rng.spawn(threads), reach, exact, deadline)
            node, rounds_left = cutter.round(node, cycles, rng), rounds_left - 1
            bounds.append(node.bound)
            notary.take(node)
            tracker.exclude_below(node.bound)
            if len(bounds) < _WINDOW:
                continue
            tracker.report_round(cutter.counts, node.bound)
            gain, bounds = (node.bound - bounds[0]) / (node.bound or 1), []
            if reach < n:
                reach = int(reach * (1.5 if gain < 0.002 else 1.2 if reach < 400 or gain < 0.005 else 1))
            elif gain < 0.001 and not exhaustive:
                break
            elif gain < 1e-4:
                if exact and gain < 1e-6:
                    break
                exact = True
        notary.hand_in()
        tracker.report_round(cutter.counts, node.bound)
    return node


class _Notary:
    """Keeps the round with the best bound, and reports its proof now and then, since a solve can be cut off."""

    def __init__(self, tracker: Tracker) -> None:
        self._tracker, self._bound, self._due = tracker, 0.0, time.time() + _PROOF_SECONDS
        self._best: Node | None = None

    def take(self, node: Node) -> None:
        if self._tracker.certifies and node.bound > self._bound:
            self._best, self._bound = node, node.bound
            if time.time() > self._due or self._tracker.seconds_left < _PROOF_SECONDS / 5:
                self.hand_in()

    def hand_in(self) -> None:
        if self._best:
            self._tracker.report(proof=proof_of(self._best, self._tracker))
            self._best, self._due = None, time.time() + _PROOF_SECONDS


def _candidates(
    tracker: Tracker, node: Node, streams: list[Generator], reach: int, exact: bool, deadline: float
) -> Cycles:
    instance = tracker.instance
    roots = 30 + int(instance.n_events / 8 * min(1, (300 / reach) ** 0.5))

    def separate(rng: Generator) -> Cycles:
        hop = 0.03 * 0.1 ** rng.random()
        cycles = path_candidates(instance, node.slack, rng, roots, reach, _PER_ROOT, hop, (node.low, node.high))
        if not exact:
            return cycles
        return Cycles.join([cycles, exact_candidates(instance, node.slack, rng, min(deadline, time.time() + 0.2))])

    return Cycles.join(in_parallel(separate, streams))
