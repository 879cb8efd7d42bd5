"""The native solver: branch and cut on the offsets of a cycle basis, with flip cuts at every node.

HiGHS takes no cuts inside its tree, and there they pay most: after each branching, new cuts lift the bound again.
Nodes are solved by the first-order method, and by the simplex method where that leaves nothing to branch on.
"""

from __future__ import annotations

import heapq
import itertools
import math
import threading
import time
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pespbench.cuts.candidates import path_candidates
from pespbench.cuts.cut import Cuts
from pespbench.cycles import Cycles, box
from pespbench.graph import times_from_slack
from pespbench.instance import Array
from pespbench.proof.first_order import FirstOrder, Node
from pespbench.tracking.tracker import Tracker

_SWEEPS, _BOLDNESS = 30, 40.0
_TAIL_ROUNDS, _TAIL_SHARE = 3, 0.15  # a node ends when so many rounds close less than this share of its gap
_PRIOR_WEIGHT = 4.0
_OPEN_BYTES = 2**29  # beyond this, subtrees are finished depth first


class _Open(NamedTuple):
    """A solved node, with the range that is left for each offset."""

    bound: float
    number: int
    node: Node
    offsets: Array


class Tree:
    """Best-first search that any number of threads may `explore`."""

    def __init__(self, tracker: Tracker, basis: Cycles, root: Node) -> None:
        instance = tracker.instance
        self._tracker, self._basis, self._solver = tracker, basis, FirstOrder(instance, _BOLDNESS)
        self._lower_sums, self._numbers = basis.signed_total(instance.lower), itertools.count(1)
        self._open = [_Open(root.bound, 0, root, np.stack(box(instance, basis)))]
        self._active: dict[int, float] = {}
        self._changed = threading.Condition()
        self._room = _OPEN_BYTES // (sum(part.nbytes for part in root.rows) + 50 * instance.n_activities + 1000)
        # before any evidence, a branching gains as much as the cycle's lightest loose arc weighs
        loose = np.where(2 * instance.span >= instance.period, instance.weight, instance.weight.max())
        self._prior = np.minimum.reduceat(loose[basis.activities], basis.starts[:-1]) + 1e-6 * (
            instance.weight.max() + 1
        )
        self._gains, self._trials = np.zeros((2, len(basis))), np.zeros((2, len(basis)))

    def explore(self, rng: Generator, seconds: float = math.inf) -> None:
        tracker, deadline = self._tracker, time.time() + seconds
        while time.time() < deadline and (taken := self._take()):
            stack = [taken]
            while stack and not tracker.over and time.time() < deadline:
                stack += sorted(self._children(stack.pop(), rng), reverse=True)
                if len(self._open) < self._room and tracker.times is not None:
                    break
            self._give_back(taken, stack)

    def _take(self) -> _Open | None:
        with self._changed:
            while not self._open and self._active and not self._tracker.over:
                self._changed.wait(0.05)
            if not self._open or self._tracker.over:
                return None
            taken = heapq.heappop(self._open)
            self._active[taken.number] = taken.bound
            return taken

    def _give_back(self, taken: _Open, unfinished: list[_Open]) -> None:
        tracker = self._tracker
        with self._changed:
            for child in unfinished:
                heapq.heappush(self._open, child)
            del self._active[taken.number]
            if bounds := [*self._active.values(), *(best.bound for best in self._open[:1])]:
                tracker.raise_bound(min(*bounds, tracker.objective))
            elif tracker.times is None:
                tracker.prove_infeasible()
            else:
                tracker.raise_bound(tracker.objective, exact=True)
            self._changed.notify_all()

    def _children(self, parent: _Open, rng: Generator) -> list[_Open]:
        tracker, node = self._tracker, parent.node
        if node.bound > tracker.cutoff:
            return []
        # first-order slacks keep the branching rows only roughly, and must not lead to the same branching again
        choice = self._choose(np.clip(self._offsets(node.slack), *parent.offsets), 0.02)
        if choice is None:
            if (solution := _simplex(tracker, node)) is None:
                return []
            slack, value = solution
            node = node._replace(slack=slack, bound=max(node.bound, value - 1e-7 * abs(value)))
            choice = self._choose(self._offsets(slack), 1e-6)
            tracker.offer(times_from_slack(tracker.instance, slack))
            if choice is None and tracker.objective > value + 1e-5 * (abs(value) + 1):
                raise RuntimeError("an LP solution with whole offsets is no timetable")
            if choice is None or node.bound > tracker.cutoff:
                return []
        cycle, offset = choice
        children = []
        for up in (0, 1):
            limit, offsets = math.floor(offset) + up, parent.offsets.copy()
            offsets[1 - up, cycle] = limit
            if offsets[0, cycle] > offsets[1, cycle]:  # the LP has no rows for the box, so it can leave it
                continue
            child = self._tighten(node.restricted(self._offset_row(cycle, limit, 2 * up - 1)), rng)
            self._gains[up, cycle] += max(min(child.bound, tracker.cutoff) - node.bound, 0) / max(
                abs(limit - offset), 0.02
            )
            self._trials[up, cycle] += 1
            if child.bound <= tracker.cutoff:
                children.append(_Open(child.bound, next(self._numbers), child, offsets))
        return children

    def _offsets(self, slack: Array) -> Array:
        return (self._lower_sums + self._basis.signed_total(slack)) / self._tracker.instance.period

    def _choose(self, offsets: Array, tolerance: float) -> tuple[int, float] | None:
        """The fractional offset whose two branches promise the greatest product of gains, and its value."""
        moves = np.stack([offsets - np.floor(offsets), np.ceil(offsets) - offsets])
        prior = self._prior * (self._gains.sum() + 1) / ((self._trials * self._prior).sum() + 1)
        gains = (self._gains + _PRIOR_WEIGHT * prior) / (self._trials + _PRIOR_WEIGHT) * moves
        cycle = int(np.where(moves.min(axis=0) > tolerance, gains.prod(axis=0), -1).argmax())
        return (cycle, offsets[cycle]) if moves[:, cycle].min() > tolerance else None

    def _offset_row(self, cycle: int, limit: int, direction: int) -> Cuts:
        entries = slice(self._basis.starts[cycle], self._basis.starts[cycle + 1])
        arcs, signs = self._basis.activities[entries], self._basis.signs[entries].astype(float)
        at_least = float(limit * self._tracker.instance.period - self._lower_sums[cycle])
        return Cuts(np.array([0, len(arcs)]), arcs, direction * signs, np.array([direction * at_least]))

    def _tighten(self, node: Node, rng: Generator) -> Node:
        """Rounds of cuts. The bound first dips below the parent's, and its recovery counts as progress."""
        tracker, instance, bounds = self._tracker, self._tracker.instance, []
        inherited, node = node.bound, node._replace(bound=-math.inf)
        while node.bound <= tracker.cutoff and not tracker.over:
            cycles = path_candidates(
                instance, node.slack, rng, 10 + instance.n_events // 20, limits=(node.low, node.high)
            )
            node, _ = self._solver.round(node, cycles, _SWEEPS, tracker.cutoff)
            bounds.append(node.bound)
            if len(bounds) > _TAIL_ROUNDS and node.bound - bounds[-1 - _TAIL_ROUNDS] <= _TAIL_SHARE * (
                tracker.cutoff - node.bound
            ):
                break
        return node._replace(bound=max(node.bound, inherited))


def _simplex(tracker: Tracker, node: Node) -> tuple[Array, float] | None:
    """The node's LP solved exactly, or None if it is infeasible."""
    from scipy.optimize import linprog
    from scipy.sparse import csr_array

    starts, arcs, coefficients, at_least = node.rows
    matrix = csr_array((-coefficients, arcs.copy(), starts.copy()), (len(at_least), len(node.low)))
    solution = linprog(tracker.instance.weight, matrix, -at_least, bounds=np.stack([node.low, node.high], axis=1))
    if solution.status not in (0, 2):
        raise RuntimeError(f"an LP failed: {solution.message}")
    return (np.clip(solution.x, node.low, node.high), solution.fun) if solution.status == 0 else None
