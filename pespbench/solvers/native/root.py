"""A lower bound from flip cuts alone, for any size and within any time."""

from __future__ import annotations

import time
from collections.abc import Generator as Rounds
from contextlib import closing

import numpy as np
from numpy.random import Generator

from pespbench.core.cycles import Cycles, walk
from pespbench.core.graph import cyclomatic_number, graph_of
from pespbench.core.idle import avoids_idle
from pespbench.cuts.candidates import path_candidates
from pespbench.cuts.cut import Cuts
from pespbench.cuts.exact import exact_candidates
from pespbench.cuts.separating import Families
from pespbench.solvers.native.first_order import Node
from pespbench.solvers.native.separator import Separator
from pespbench.solvers.native.short_cycles import ShortCycles, short_cycles_of
from pespbench.solvers.state.messages import Proof, RootProven, phase
from pespbench.solvers.state.tracker import Tracker
from pespbench.support.jit.draws import random_state
from pespbench.support.parallel import in_parallel

_PER_ROOT = 16  # Each shortest-path tree gives at most so many cycles.
_STEP_SIZE = 10.0  # This is the first step size of `FirstOrder`.
# The LP solver makes so many sweeps in a round. Fewer separate at poor points, and more polish what the next cuts undo.
_SWEEPS = 30
_WINDOW = 10  # Progress is judged over so many rounds.
# The root ends after so many rounds for each cycle. Where weights differ widely the bound creeps, and branching is
# quicker.
_ROUNDS_PER_CYCLE = 4
# After a round that gains less than the first of these, the trees reach further by the second.
_SLOW_ROUND = 0.004
_WIDENING = 1.08


def bound_at_root(
    tracker: Tracker, rng: Generator, seconds: float, families: Families | None = None, quickly: bool = False
) -> Node:
    """The root of a tree: rounds until the cheap cuts run dry. If `quickly`, it finds cycles as the tree's nodes do."""
    deadline = time.time() + seconds
    instance = tracker.instance
    cycles = cyclomatic_number(graph_of(instance))
    effort = _Effort(instance.n_events, short_cycles_of(instance) if quickly else None)
    with phase(tracker.report, "bound"), closing(flip_rounds(tracker, rng, 1, families, effort)) as rounds:
        for number, node in enumerate(rounds):
            late = number >= _WINDOW + _ROUNDS_PER_CYCLE * cycles or (time.time() > deadline and node.bound > 0)
            if late or effort.is_dry or tracker.over:
                break
    return node


def flip_rounds(
    tracker: Tracker, rng: Generator, threads: int, families: Families | None = None, effort: _Effort | None = None
) -> Rounds[Node, None, None]:
    """The LP before the first round and after each, until nothing moves it."""
    separator = Separator(
        tracker, families or Families.flip_alone(), _STEP_SIZE, _SWEEPS, narrows=not tracker.certifies
    )
    node = separator.solver.root(tracker.caps)
    effort = effort or _Effort(tracker.instance.n_events)
    tracker.report_round(separator.counts, 0.0)
    try:
        while not effort.is_spent:
            yield node
            before = node.bound
            node = separator.round(node, _candidates(tracker, node, rng.spawn(threads), effort), rng)
            # The proof goes ahead of its bound, since a solve can be cut off at any time.
            if tracker.certifies and node.bound > before:
                tracker.report(RootProven(_proof_of(node, tracker)))
            tracker.exclude_below(node.bound)
            if effort.adapt(node.bound):
                tracker.report_round(separator.counts, node.bound)
                separator.solver.set_step_size(_STEP_SIZE * effort.step)
    finally:
        tracker.report_round(separator.counts, node.bound)


def _proof_of(node: Node, tracker: Tracker) -> Proof:
    """A node's multipliers as a proof. The node must have flip cuts alone, and slacks that were never narrowed."""
    used = np.flatnonzero(node.multipliers > 0)
    cuts = Cuts(*node.rows).take(used)
    cycles = walk(graph_of(tracker.instance), cuts.starts, cuts.activities)
    assert np.array_equal(cycles.activities, cuts.activities), "a cut lists its cycle in order"
    worth = tracker.objective.worth
    return Proof(cycles, cuts.coefficients < 0, node.multipliers[used] * worth, node.bound * worth)


class _Effort:
    """How hard the rounds of cuts try.

    As the bound slows down, trees reach further, then separation turns exact, and the LP's `step` shrinks.
    """

    def __init__(self, n_events: int, short_cycles: ShortCycles | None = None) -> None:
        self.short_cycles = short_cycles
        self.reach = n_events if short_cycles else 100
        self.step = 1.0
        self.is_dry = False
        self.exact = False
        self.is_spent = False
        self._n_events = n_events
        self._bounds = [0.0]

    def adapt(self, bound: float) -> bool:
        """Take the bound of a round. Returns whether a window has ended."""
        self._bounds.append(bound)
        if self._gain(1) < _SLOW_ROUND:
            self.reach = min(int(self.reach * _WIDENING), max(self._n_events, self.reach))
        if (len(self._bounds) - 1) % _WINDOW:
            return False
        if self.reach >= self._n_events:
            self.is_dry = self._gain(_WINDOW) < 1e-3
            self.exact = self.exact or self._gain(_WINDOW) < 1e-4
            if self._gain(_WINDOW) < 1e-5:
                self.is_spent = self.step < 1e-3
                self.step /= 2
        return True

    def _gain(self, rounds: int) -> float:
        return (self._bounds[-1] - self._bounds[-1 - rounds]) / (self._bounds[-1] or 1)


def _candidates(tracker: Tracker, node: Node, streams: list[Generator], effort: _Effort) -> Cycles:
    instance = tracker.instance
    reach = effort.reach
    roots = 30 + int(instance.n_events / 8 * min(1, (300 / reach) ** 0.5))

    def separate(rng: Generator) -> Cycles:
        if effort.short_cycles:
            cycles = effort.short_cycles.violated(node, random_state(rng))
        else:
            hop = 0.03 * 0.1 ** rng.random()
            cycles = path_candidates(instance, node.slack, rng, roots, reach, _PER_ROOT, hop, (node.low, node.high))
        if not effort.exact:
            return cycles
        deadline = min(tracker.deadline, time.time() + 0.2)
        return Cycles.join([cycles, exact_candidates(instance, node.slack, rng, deadline)])

    cycles = Cycles.join(in_parallel(separate, streams))
    if not (instance.event_periods and tracker.certifies):
        return cycles
    # A certificate cannot name idle activities, such as those that were added for a sharp forest.
    return cycles.take(np.flatnonzero(avoids_idle(instance, cycles)))
