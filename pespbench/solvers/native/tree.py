"""The native solver: branch and cut on the offsets of a cycle basis, with flip cuts at every node.

HiGHS takes no cuts inside its tree, and there they pay most: after each branching, new cuts lift the bound again.
Nodes are solved by the first-order method, and by the simplex method where that leaves nothing to branch on. Only
rigorous bounds prune. Where they cannot separate two objectives, branching goes on until all offsets are fixed, and
that leaf is solved in whole numbers.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pespbench.core.cycles import Cycles, box, cycle_periods
from pespbench.core.graph import cyclomatic_number, graph_of
from pespbench.core.idle import avoids_idle, is_idle
from pespbench.core.periods.times import times_from_slack
from pespbench.cuts.candidates import path_candidates
from pespbench.cuts.cut import Cuts
from pespbench.cuts.separating import Families
from pespbench.presolve.coarse import largest_unit
from pespbench.solvers.native.first_order import Node
from pespbench.solvers.native.leaf import best_times
from pespbench.solvers.native.node_queue import NodeQueue
from pespbench.solvers.native.parameters import TreeParameters
from pespbench.solvers.native.pseudocosts import Branching, Pseudocosts
from pespbench.solvers.native.root import bound_at_root
from pespbench.solvers.native.separator import Separator
from pespbench.solvers.native.short_cycles import short_cycles_of
from pespbench.solvers.native.simplex import solved_by_simplex
from pespbench.solvers.state.tracker import Tracker
from pespbench.support.arrays import Array
from pespbench.support.jit.draws import random_state
from pespbench.support.parallel import in_parallel

# This is the step size of the LP solver in a node. A larger one lifts the bound sooner, and leaves rougher slacks to
# branch on.
_STEP_SIZE = 40.0
_SWEEPS = 12  # The LP solver makes so many sweeps in a round.
_TAIL_SHARE = 0.15  # A node ends when its last `node_rounds` rounds close less than this share of its gap.
# An offset counts as fractional if it is so far from an integer, after the first-order method and after the simplex.
_ROUGH = 0.02
_FINE = 1e-6
# The heuristic runs after so many nodes, and whenever they double. It would only burden a quicker proof.
_FIRST_SEARCH = 256

Heuristic = Callable[[Tracker, int, Generator], None]


def settle_acyclic(tracker: Tracker) -> bool:
    """Solve an instance without cycles, in which every slack can be 0. Returns whether it is one."""
    instance = tracker.instance
    if cyclomatic_number(graph_of(instance)):
        return False
    tracker.report_round({}, 0.0)
    return tracker.offer(times_from_slack(instance, np.zeros(instance.n_activities)))


def branch_and_cut(
    tracker: Tracker,
    basis: Cycles,
    rng: Generator,
    threads: int = 1,
    families: Families | None = None,
    cuts_in_tree: bool = True,
    heuristic: Heuristic | None = None,
    parameters: TreeParameters | None = None,
) -> None:
    """Solve until the tracker says that it is over. `basis` must be integral and sharp."""
    if not settle_acyclic(tracker):
        root = bound_at_root(tracker, rng, tracker.seconds_left, families)
        tree = Tree(tracker, basis, root, families if cuts_in_tree else Families([]), heuristic, parameters)
        with tracker.branching():
            in_parallel(tree.queue.explore, rng.spawn(threads))


class _Open(NamedTuple):
    """A solved node, with the range that is left for each offset."""

    node: Node
    offsets: Array


class Tree:
    """Branch and cut on the offsets of `cycles`, which begin with an integral and sharp basis.

    Any number of threads may explore its `queue`.
    """

    def __init__(
        self,
        tracker: Tracker,
        cycles: Cycles,
        root: Node,
        families: Families | None = None,
        heuristic: Heuristic | None = None,
        parameters: TreeParameters | None = None,
    ) -> None:
        parameters = parameters or TreeParameters()
        self._node_rounds = parameters.node_rounds
        instance = tracker.scaled
        self._tracker = tracker
        self._cycles = cycles
        self._heuristic = heuristic if parameters.primal_heuristic else None
        self._expanded = itertools.count(1)
        self._periods = cycle_periods(instance, cycles)
        self._separator = Separator(tracker, families or Families.flip_alone(), _STEP_SIZE, _SWEEPS)
        self._short_cycles = short_cycles_of(instance)
        self._lower_sums = cycles.signed_total(instance.lower)
        self._pseudocosts = Pseudocosts(instance, cycles)
        self._box = np.stack(box(instance, cycles))
        self._matters = ~is_idle(instance)
        self._avoids_idle = avoids_idle(instance, cycles)
        if not len(tracker.caps):
            root = _on_grid(root, largest_unit(instance))
        first = [(root.bound, _Open(root, self._box))]
        node_bytes = sum(part.nbytes for part in root.rows) + 50 * instance.n_activities + 1000
        self.queue = NodeQueue(tracker, first, node_bytes, self._children)

    def _children(self, parent: _Open, rng: Generator) -> list[tuple[float, _Open]]:
        tracker = self._tracker
        node, ranges = parent
        if np.any(ranges[0] > ranges[1]):
            return []
        number = next(self._expanded)
        if self._heuristic and number >= _FIRST_SEARCH and number.bit_count() == 1:
            self._heuristic(tracker, number, rng)
        if not self._matters.all():  # The other slacks are arbitrary, and keep offsets fractional in a solved node.
            tracker.offer(times_from_slack(tracker.instance, node.slack, self._matters))
        if (choice := self._choose(node, self._offsets(node, ranges), _ROUGH)) is None:
            every = np.arange(len(self._cycles))
            limits = Cuts.join([self._offset_rows(every, ranges[0], 1), self._offset_rows(every, ranges[1], -1)])
            node = solved_by_simplex(node, tracker.scaled.weight, limits)
            tracker.offer(times_from_slack(tracker.instance, node.slack, self._matters))
            if node.bound > tracker.cutoff:
                return []
            offsets = self._offsets(node, ranges)
            choice = (
                self._choose(node, offsets, _FINE)
                or self._pseudocosts.choose(node, offsets, _FINE)
                or _first_unfixed(offsets, ranges)
            )
        if choice is None:
            self._settle_leaf(node, ranges[0])
            return []
        children = [self._child(node, ranges, choice, up, rng) for up in (0, 1)]
        return [(child.node.bound, child) for child in children if child.node.bound <= tracker.cutoff]

    def _choose(self, node: Node, offsets: Array, tolerance: float) -> Branching | None:
        """A fractional offset of a cycle without idle activities. A branch on another may only move their slacks."""
        return self._pseudocosts.choose(node, np.where(self._avoids_idle, offsets, 0), tolerance)

    def _child(self, node: Node, ranges: Array, branching: Branching, up: int, rng: Generator) -> _Open:
        cycle = branching.cycle
        limit = math.floor(branching.offset) + up
        ranges = ranges.copy()
        ranges[1 - up, cycle] = limit
        child = self._tighten(node.restricted(self._offset_rows(np.array([cycle]), np.array([limit]), 2 * up - 1)), rng)
        gain = max(min(child.bound, self._tracker.cutoff) - node.bound, 0)
        self._pseudocosts.learn(branching, up, gain)
        self._tracker.count_nodes(1)
        return _Open(child, ranges)

    def _settle_leaf(self, node: Node, offsets: Array) -> None:
        tracker = self._tracker
        basis = np.arange(cyclomatic_number(graph_of(tracker.instance)))
        times = best_times(tracker.instance, tracker.objective.compact, self._cycles.take(basis), offsets[basis])
        if times is not None and not tracker.offer(times):
            self.queue.leave_undecided(node.bound)

    def _offsets(self, node: Node, ranges: Array) -> Array:
        """Slacks keep the branching rows only roughly, and must not lead to the same branching again."""
        return np.clip(self._unclipped_offsets(node), *ranges)

    def _unclipped_offsets(self, node: Node) -> Array:
        return (self._lower_sums + self._cycles.signed_total(node.slack)) / self._periods

    def _strays(self, node: Node) -> Array:
        """The cycles whose offsets are outside their box. Separation can miss them, and no branching mends them."""
        offsets = self._unclipped_offsets(node)
        return np.flatnonzero(np.abs(offsets - np.clip(offsets, *self._box)) > _ROUGH)

    def _offset_rows(self, cycles: Array, limits: Array, direction: int) -> Cuts:
        """Rows that say that these cycles' offsets are at least `limits` or, with the direction -1, at most."""
        chosen = self._cycles.take(cycles)
        at_least = limits * self._periods[cycles] - self._lower_sums[cycles]
        return Cuts(chosen.starts, chosen.activities, chosen.signs * float(direction), at_least * float(direction))

    def _tighten(self, node: Node, rng: Generator) -> Node:
        """Rounds of cuts. The bound first dips below the parent's, and its recovery counts as progress."""
        tracker = self._tracker
        rng_state = random_state(rng)
        bounds = list[float]()
        inherited = node.bound
        node = node._replace(bound=-math.inf)
        while node.bound <= tracker.cutoff and not tracker.over:
            cycles = self._candidates(node, rng, rng_state)
            if not bounds and len(strays := self._strays(node)):
                cycles = Cycles.join([cycles, self._cycles.take(strays)])
            node = self._separator.round(node, cycles, rng)
            bounds.append(node.bound)
            if len(bounds) > self._node_rounds:
                gain = node.bound - bounds[-1 - self._node_rounds]
                # This also holds if the LP has failed throughout.
                if not gain > _TAIL_SHARE * (tracker.cutoff - node.bound):
                    break
        return node._replace(bound=max(node.bound, inherited))

    def _candidates(self, node: Node, rng: Generator, rng_state: Array) -> Cycles:
        if self._short_cycles:
            return self._short_cycles.violated(node, rng_state)
        instance = self._tracker.instance
        return path_candidates(instance, node.slack, rng, 10 + instance.n_events // 20, limits=(node.low, node.high))


def _on_grid(node: Node, unit: int) -> Node:
    """Some optimal timetable lies on the grid of the bounds, and narrower slacks make stronger cuts."""
    high = np.maximum(node.high // unit * unit, node.low)
    return node._replace(high=high, slack=np.minimum(node.slack, high))


def _first_unfixed(offsets: Array, ranges: Array) -> Branching | None:
    """A cycle whose range has several values, and a point beside its offset at which to split that."""
    if not len(unfixed := np.flatnonzero(ranges[0] < ranges[1])):
        return None
    cycle = int(unfixed[0])
    return Branching(cycle, min(round(offsets[cycle]) + 0.5, ranges[1, cycle] - 0.5))
