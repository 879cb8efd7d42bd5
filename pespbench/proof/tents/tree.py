"""The tree: a node forbids some differences of some chains, and gets rounds of tents until its bound stalls."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pespbench.compiled import random_state
from pespbench.instance import Array
from pespbench.proof.frontier import Frontier
from pespbench.proof.tents.ascent import State, ascend, mix_of, reprice, tent_shapes
from pespbench.proof.tents.branching import split
from pespbench.proof.tents.outlook import Outlook, outlook_of
from pespbench.proof.tents.rounding import rounded, shift_costs
from pespbench.proof.tents.rows import Tents, no_tents
from pespbench.proof.tents.separation import separated
from pespbench.reducing.skeleton import Skeleton
from pespbench.tracking.tracker import Tracker, phase

# The temperature is the lesser of these shares of the objective and of the gap, over the number of chains.
# Warmer moves the multipliers faster, and leaves the bound further below the LP's.
_OF_OBJECTIVE, _OF_GAP = 0.09, 300.0
_LEAST_VIOLATION = 0.025  # or twice the relative gap: less makes the LP tighter, and larger
_ROUNDING_EVERY = 12  # rounds of a node, and at its end: fewer find the optimum sooner, and cost more


class _Patience(NamedTuple):
    """A node ends when so many `rounds` close less than this `share` of its gap."""

    rounds: int
    share: float


_AT_THE_ROOT, _BELOW = _Patience(10, 0.1), _Patience(5, 0.35)


class _Node(NamedTuple):
    """Bounds here leave out the skeleton's constant. Children share their parent's tents and prior."""

    bound: float
    allowed: Array
    prior: Array
    tents: Tents


class TentTree:
    """Solves the root at once. Any number of threads may then explore its `frontier`.

    The tracker must have a timetable and no caps, and floats must hold the skeleton's costs exactly.
    """

    def __init__(self, tracker: Tracker, skeleton: Skeleton, rng: Generator) -> None:
        self._tracker, self._skeleton, self._cuts = tracker, skeleton, 0
        self._shapes, self._shift_costs = tent_shapes(skeleton.period), shift_costs(skeleton.cost)
        root = _Node(0.0, np.isfinite(skeleton.cost), np.zeros(skeleton.cost.shape, np.float32), no_tents())
        with phase(tracker.report, "bound"):
            tracker.report_round({"flip": 0}, 0.0)
            root, look = self._solved(root, rng, _AT_THE_ROOT)
            tracker.exclude_below(self._whole(root.bound))
            tracker.report_round({"flip": self._cuts}, self._whole(root.bound))
        node_bytes = root.prior.nbytes + root.allowed.nbytes + sum(part.nbytes for part in root.tents) + 1000
        self.frontier = Frontier(tracker, self._children(root, look), node_bytes, self._expand)

    @property
    def _cutoff(self) -> float:
        return self._tracker.cutoff - self._skeleton.constant

    def _whole(self, bound: float) -> float:
        return math.nextafter(bound + self._skeleton.constant, -math.inf) if bound <= self._cutoff else math.inf

    def _expand(self, node: _Node, rng: Generator) -> list[tuple[float, _Node]]:
        self._tracker.count_nodes(1)
        return self._children(*self._solved(node, rng, _BELOW))

    def _children(self, node: _Node, look: Outlook) -> list[tuple[float, _Node]]:
        if node.bound > self._cutoff:
            return []
        if not (choice := split(node.tents, look, node.allowed)):
            self._offer(self._skeleton.times_with(node.allowed.argmax(axis=1)))
            return []
        (chain, nearer), children = choice, []
        for side in (~nearer, nearer):
            (allowed := node.allowed.copy())[chain] &= side
            children.append((self._whole(node.bound), node._replace(allowed=allowed)))
        return children

    def _solved(self, node: _Node, rng: Generator, patience: _Patience) -> tuple[_Node, Outlook]:
        """The bound first dips below the parent's, and its recovery counts as progress."""
        skeleton, chance, bounds = self._skeleton, random_state(rng), [-math.inf] * patience.rounds
        state = State(np.where(node.allowed, skeleton.cost, np.inf), node.prior.copy(), np.empty(node.prior.shape))
        tents, temperature = node.tents, self._temperature(node.bound)
        bound = max(node.bound, reprice(tents, state, temperature, self._cutoff))
        look = outlook_of(mix_of(state, temperature), skeleton.period)
        while bound <= self._cutoff and not self._tracker.over:
            least = min(_LEAST_VIOLATION, 2 * (self._cutoff - bound) / (self._cutoff + self._tracker.objective.step))
            tents, added = separated(tents, skeleton.graph, look, least, chance)
            own, mix = ascend(tents, state, self._shapes, self._temperature(bound), self._cutoff)
            look, bound, self._cuts = outlook_of(mix, skeleton.period), max(bound, own), self._cuts + added
            bounds.append(max(bounds[-1], own))
            stalls = not bounds[-1] - bounds[-1 - patience.rounds] > patience.share * (self._cutoff - bounds[-1])
            if bound <= self._cutoff and (stalls or (len(bounds) - patience.rounds) % _ROUNDING_EVERY == 0):
                self._offer(rounded(skeleton.graph, self._shift_costs, look, chance))
            if stalls:
                break
        return _Node(bound, np.isfinite(state.cost), state.prior, tents), look

    def _temperature(self, bound: float) -> float:
        cutoff, step = self._cutoff, self._tracker.objective.step
        return max(min(_OF_OBJECTIVE * cutoff, _OF_GAP * (cutoff - bound)), step / 10) / len(self._skeleton.cost)

    def _offer(self, times: Array) -> None:
        if self._skeleton.value(times) <= self._tracker.cutoff:
            self._tracker.offer(self._skeleton.lift(times))
