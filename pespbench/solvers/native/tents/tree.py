"""The tree: a node forbids some differences of some chains, and gets rounds of tents until its bound stalls."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pespbench.presolve.skeleton import Skeleton
from pespbench.solvers.native.node_queue import NodeQueue
from pespbench.solvers.native.parameters import TreeParameters
from pespbench.solvers.native.tents.branching import split
from pespbench.solvers.native.tents.refutation import refutation
from pespbench.solvers.native.tents.relaxation import Node, Relaxation, Round
from pespbench.solvers.native.tents.rounding import rounded, shift_costs
from pespbench.solvers.state.messages import phase
from pespbench.solvers.state.tracker import Tracker
from pespbench.support.arrays import Array
from pespbench.support.jit.draws import random_state

_ROUNDING_EVERY = 12  # The LP is rounded to a timetable after so many rounds of a node, and at its end.


class _Patience(NamedTuple):
    """A node ends when so many `rounds` close less than this `share` of its gap."""

    rounds: int
    share: float


_AT_THE_ROOT = _Patience(10, 0.1)
_SHARE_BELOW_THE_ROOT = 0.7
# A node that has closed this share of its gap goes back into the queue. By its next turn, a better timetable may
# have made the rest of its rounds needless.
_SHARE_OF_A_TURN = 0.2


class _OpenNode(NamedTuple):
    """A node in the queue, with its best own bound after each round that it has had."""

    node: Node
    bounds: tuple[float, ...] = ()


def _stalls(bounds: tuple[float, ...], cutoff: float, patience: _Patience) -> bool:
    if len(bounds) <= patience.rounds:
        return False
    return not bounds[-1] - bounds[-1 - patience.rounds] > patience.share * (cutoff - bounds[-1])


class TentTree:
    """Branch and cut on the skeleton. Solves the root at once. Any number of threads may then explore its `queue`."""

    def __init__(
        self, tracker: Tracker, skeleton: Skeleton, rng: Generator, parameters: TreeParameters | None = None
    ) -> None:
        """Take the `skeleton` from a `TentChoice`, which refuses one where tents do not apply."""
        self._tracker = tracker
        self._skeleton = skeleton
        self._parameters = parameters or TreeParameters()
        self._shift_costs = shift_costs(skeleton.cost)
        self._lp = Relaxation(tracker, skeleton)
        with phase(tracker.report, "bound"):
            tracker.report_round({"flip": 0}, 0.0)
            children = self._advance(_OpenNode(self._lp.root), rng, _AT_THE_ROOT, math.inf)
            self._lp.report_root(children[0][1].node.bound if children else math.inf)
        self.queue = NodeQueue(tracker, children, 5 * skeleton.cost.size + 1000 * len(skeleton.cost) + 1, self._expand)

    def _expand(self, taken: _OpenNode, rng: Generator) -> list[tuple[float, _OpenNode]]:
        if not taken.bounds:
            self._tracker.count_nodes(1)
        patience = _Patience(self._parameters.node_rounds, _SHARE_BELOW_THE_ROOT)
        gap = self._lp.cutoff - taken.node.bound
        return self._advance(taken, rng, patience, taken.node.bound + _SHARE_OF_A_TURN * gap)

    def _advance(
        self, taken: _OpenNode, rng: Generator, patience: _Patience, enough: float
    ) -> list[tuple[float, _OpenNode]]:
        """The node's children once its rounds stall, or the node itself once its bound is high `enough`."""
        node, bounds = taken
        is_leaf = node.allowed.sum() == len(node.allowed)
        for number, last in enumerate(self._lp.rounds(node, [rng])):
            if self._tracker.over or not last.by_period or is_leaf:
                break
            if number == 0:  # This is where the node stood before.
                continue
            bounds += (max((last.own_bound, *bounds)),)
            stalls = _stalls(bounds, self._lp.cutoff, patience)
            if self._parameters.primal_heuristic and (stalls or len(bounds) % _ROUNDING_EVERY == 0):
                self._offer(rounded(self._skeleton, self._shift_costs, last.by_period, random_state(rng)))
            if stalls:
                break
            if last.node.bound > enough:
                self._lp.certify(last.node)
                return [(self._lp.with_constant(last.node.bound), _OpenNode(last.node, bounds))]
        return self._children(last)

    def _children(self, last: Round) -> list[tuple[float, _OpenNode]]:
        """Branch on a solved node. They are not solved yet, and share their parent's tents and prior."""
        node = last.node
        if not last.by_period or node.bound > self._lp.cutoff:
            self._lp.certify(node)
            return []
        if not (choice := split(node.tents, last.by_period, node.allowed, self._skeleton)):
            self._settle_leaf(node)
            return []
        chain, nearer = choice
        self._lp.certify(node, (chain, ~nearer[np.arange(len(nearer)) % self._skeleton.periods[chain]]))
        children = []
        for number, side in enumerate((~nearer, nearer)):
            allowed = node.allowed.copy()
            allowed[chain] &= side
            child = node._replace(allowed=allowed, path=(*node.path, number))
            children.append((self._lp.with_constant(node.bound), _OpenNode(child)))
        return children

    def _settle_leaf(self, node: Node) -> None:
        """Each chain has one difference left. Either those are a timetable's, or some cycle does not add up."""
        skeleton = self._skeleton
        differences = node.allowed.argmax(axis=1)
        self._offer(skeleton.times_with(differences))
        if self._tracker.certifies:
            proof = refutation(skeleton, differences, 2 * self._tracker.objective.ceiling + 1)
            bound = skeleton.cost[np.arange(len(differences)), differences].sum() + proof.multipliers.sum()
            self._lp.certify(node._replace(bound=bound, proof=proof))

    def _offer(self, times: Array) -> None:
        if self._skeleton.value(times) <= self._tracker.cutoff:
            self._tracker.offer(self._skeleton.lift(times))
