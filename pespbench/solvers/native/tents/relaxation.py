"""Rounds of tents on one node, and the bound and the timetables that come of them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Generator as Rounds
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pespbench.core.periods.levels import build_levels
from pespbench.presolve.skeleton import Skeleton
from pespbench.solvers.native.tents.ascent import ascend, tent_shapes
from pespbench.solvers.native.tents.distributions import State, distributions_of
from pespbench.solvers.native.tents.marginals import Marginals, marginals_of
from pespbench.solvers.native.tents.rows import STEP, Tents, binding, joined, lagrangian, no_tents
from pespbench.solvers.native.tents.separation import separated
from pespbench.solvers.state.messages import CaseBounded, SkeletonBuilt
from pespbench.solvers.state.tracker import Tracker
from pespbench.support.arrays import Array, require_fits
from pespbench.support.jit.draws import random_state

# The temperature is the lesser of these shares of the objective and of the gap, over the number of chains.
# A higher one moves the multipliers faster, and leaves the bound further below the LP's.
_OF_OBJECTIVE = 0.11
_OF_GAP = 300.0
_FIRST_WARMTH = 4.0  # A root that cools for as long as it runs starts at so many times that temperature.
# A tent is added if it is violated by this much, or by twice the relative gap if that is less.
_LEAST_VIOLATION = 0.025


class Node(NamedTuple):
    """A node of the tree on the skeleton, and where its LP stands.

    `bound` leaves out the skeleton's constant, and holds if each chain takes an `allowed` difference. `proof` has
    the multipliers that gave it, here or above. `path` has a 0 or a 1 for each branch above the node.
    """

    bound: float
    allowed: Array
    prior: Array
    tents: Tents
    proof: Tents
    path: tuple[int, ...] = ()


class Round(NamedTuple):
    """The outcome of one round of tents.

    `own_bound` is that of this round's multipliers, which at first dips below the one that a node inherits.
    """

    node: Node
    own_bound: float
    by_period: dict[int, Marginals]  # This is empty if the node holds no better timetable.


class Relaxation:
    """The LP relaxation of a skeleton: it separates tents and raises their multipliers.

    Once it has more than `room` tents, each round drops those whose multiplier is 0.
    """

    def __init__(self, tracker: Tracker, skeleton: Skeleton, room: int = 0) -> None:
        require_fits(skeleton.period, STEP["period"], "the period")
        require_fits(2 * skeleton.cost.size, np.int32, "the number of differences")
        self._tracker = tracker
        self._skeleton = skeleton
        self._room = room
        self._levels = {level.period: level.graph for level in build_levels(skeleton.graph, skeleton.periods)}
        self._shapes = tent_shapes(skeleton.period, [*self._levels])
        allowed = np.isfinite(skeleton.cost) & (np.arange(skeleton.period) < skeleton.periods[:, None])
        self.root = Node(0.0, allowed, np.ones(skeleton.cost.shape, np.float32), no_tents(), no_tents())
        self._cuts = 0
        if tracker.certifies:
            activities = np.arange(tracker.instance.n_activities)
            chains = (skeleton.graph.tail, skeleton.graph.head)
            tracker.report(
                SkeletonBuilt(activities, skeleton.junctions, *chains, tracker.objective.divisor, skeleton.unit)
            )

    @property
    def cutoff(self) -> float:
        return self._tracker.cutoff - self._skeleton.constant

    def with_constant(self, bound: float) -> float:
        """A node's bound as one on the whole objective."""
        return math.nextafter(bound + self._skeleton.constant, -math.inf) if bound <= self.cutoff else math.inf

    def certify(self, node: Node, split: tuple[int, Array] | None = None) -> None:
        """Report a node's proof, if that is wanted. It must go ahead of its bound, as a solve can end at any time."""
        if self._tracker.certifies:
            objective = self._tracker.objective
            bound = math.nextafter(node.bound + self._skeleton.constant, -math.inf)
            proven = objective.proven(bound) if bound <= objective.ceiling else math.inf
            tents = binding(node.proof)
            tents = tents._replace(multipliers=tents.multipliers * objective.worth)
            self._tracker.report(CaseBounded(node.path, proven, tents, split))

    def report_root(self, bound: float) -> None:
        self._tracker.exclude_below(self.with_constant(bound))
        self._tracker.report_round({"flip": self._cuts}, self.with_constant(bound))

    def rounds(self, node: Node, streams: list[Generator], cooling: bool = False) -> Iterator[Round]:
        """Separate and solve in turns.

        The rounds end only with one that finds no better timetable in the node. `node` itself stays as it is.
        """
        skeleton = self._skeleton
        rng_states = [random_state(rng) for rng in streams]
        state = State(np.where(node.allowed, skeleton.cost, np.inf), node.prior.copy(), np.empty(node.prior.shape))
        tents = node.tents
        temperature = self._temperature(node.bound)
        own = lagrangian(tents, state.cost, state.reduced)
        distributions = distributions_of(state, temperature) if own < math.inf else None
        for number in itertools.count():
            bound = max(node.bound, own)
            cutoff = self.cutoff
            node = Node(bound, node.allowed, state.prior, tents, tents if own > node.bound else node.proof, node.path)
            if not distributions or bound > cutoff:
                yield Round(node, own, {})
                return
            by_period = {period: marginals_of(distributions, period) for period in {skeleton.period, *self._levels}}
            yield Round(node, own, by_period)
            warmth = _FIRST_WARMTH / math.sqrt(1 + number / 10) if cooling else 1.0
            least = min(
                _LEAST_VIOLATION * min(warmth, 1), 2 * (cutoff - bound) / (cutoff + self._tracker.objective.step)
            )
            found = [
                separated(tents, self._room, graph, by_period[period], least, rng_states)
                for period, graph in self._levels.items()
            ]
            tents = joined([own_tents for own_tents, _ in found])
            if own < -self.cutoff:  # Multipliers from a far hotter start would never come down at this temperature.
                tents = tents._replace(multipliers=np.zeros(len(tents.peaks)))
                lagrangian(tents, state.cost, state.reduced)
            own, distributions = ascend(tents, state, self._shapes, warmth * self._temperature(bound))
            self._cuts += sum(added for _, added in found)

    def _temperature(self, bound: float) -> float:
        cutoff = self.cutoff
        objective = self._tracker.objective
        # This is a guess, as the timetable may yet be poor.
        optimum = min(cutoff, max(1.5 * bound, objective.ceiling / 30))
        warmth = max(min(_OF_OBJECTIVE * optimum, _OF_GAP * (cutoff - bound)), objective.step / 10)
        return warmth / max(len(self._skeleton.cost), 1)


def while_rising(lp: Relaxation, streams: list[Generator]) -> Iterator[Node]:
    """The root after each round, for as long as its bound still moves."""
    last_gain = (0, 0.0)
    for number, (node, _, _) in enumerate(lp.rounds(lp.root, streams, cooling=True)):
        yield node
        last_gain = (number, node.bound) if node.bound > 1.0001 * last_gain[1] else last_gain
        if number > 2 * last_gain[0] + 100:
            return


def tent_rounds(tracker: Tracker, skeleton: Skeleton, rng: Generator, threads: int) -> Rounds[None, None, None]:
    """Rounds at the root of an instance that is too large to branch on."""
    lp = Relaxation(tracker, skeleton)
    lp.report_root(0.0)
    proof = None
    for node in while_rising(lp, rng.spawn(threads)):
        if node.proof is not proof:
            proof = node.proof
            lp.certify(node)
        lp.report_root(node.bound)
        yield
