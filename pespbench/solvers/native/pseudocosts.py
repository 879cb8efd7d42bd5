"""Which offset to branch on: pseudocost branching (Bénichou et al. 1971), around a guess from the node's own duals."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pespbench.core.cycles import Cycles
from pespbench.core.instance import Instance
from pespbench.solvers.native.first_order import Node
from pespbench.support.arrays import Array

_PRIOR_TRIALS = 4.0  # The guess from the duals counts as so many branchings.
# An activity's price is what the duals say, plus these shares of its own weight and of the mean one.
_OF_OWN_WEIGHT = 0.1
_OF_MEAN_WEIGHT = 0.02


class Branching(NamedTuple):
    """A cycle, its fractional offset, and the gains that were guessed for rounding that down and up."""

    cycle: int
    offset: float
    guesses: Array | None = None


class Pseudocosts:
    """What branching on each offset has added to the bound, over the guess, downwards (row 0) and upwards (row 1)."""

    def __init__(self, instance: Instance, cycles: Cycles) -> None:
        self._cycles = cycles
        self._period = instance.period
        self._least_price = _OF_OWN_WEIGHT * instance.weight + _OF_MEAN_WEIGHT * (instance.weight.mean() or 1)
        self._ratios = np.zeros((2, len(cycles)))
        self._trials = np.zeros((2, len(cycles)))

    def learn(self, branching: Branching, up: int, gain: float) -> None:
        if branching.guesses is not None:
            self._ratios[up, branching.cycle] += gain / branching.guesses[up]
            self._trials[up, branching.cycle] += 1

    def choose(self, node: Node, offsets: Array, tolerance: float) -> Branching | None:
        """The fractional offset whose two branches promise the greatest product of gains."""
        down = offsets - np.floor(offsets)
        moves = np.array([down, 1 - down])
        guesses = self._stiffness(node) * moves
        usual = (self._ratios.sum() + 1e-9) / (self._trials.sum() + 1e-9)
        gains = guesses * (self._ratios + _PRIOR_TRIALS * usual) / (self._trials + _PRIOR_TRIALS)
        is_fractional = moves.min(axis=0) > tolerance
        cycle = int(np.where(is_fractional, gains[0] * gains[1], -1).argmax())
        return Branching(cycle, offsets[cycle], guesses[:, cycle]) if is_fractional[cycle] else None

    def _stiffness(self, node: Node) -> Array:
        """How hard each cycle resists a change of its offset. Its activities yield as springs in a row would.

        One yields easily if its slack has a wide range, and if the cuts that hold it have small multipliers.
        """
        starts, activities, coefficients, _ = node.rows
        forces = np.repeat(node.multipliers, starts[1:] - starts[:-1]) * np.abs(coefficients)
        price = np.bincount(activities, forces, len(node.slack)) + self._least_price
        yielding = ((node.high - node.low + 1e-3) / self._period) ** 2 / price
        return 1 / np.add.reduceat(yielding[self._cycles.activities], self._cycles.starts[:-1])
