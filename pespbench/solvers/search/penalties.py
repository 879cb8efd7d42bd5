"""An instance in which some activities may be broken, each at a price. Its lines are re-timed like any others."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from pespbench.core.instance import Instance
from pespbench.solvers.search.induced_trees import InducedTrees, grow_trees
from pespbench.solvers.search.landscape import landscape_of
from pespbench.solvers.search.retime import retime, scratch_for
from pespbench.support.arrays import Array

_TREE_SIZE = 200


class Penalised:
    """The activities outside the mask `is_hard` are **soft**. To break one costs its penalty times its period."""

    def __init__(self, instance: Instance, is_hard: Array, rng: Generator) -> None:
        self.soft = instance.subset(np.flatnonzero(~is_hard))
        self._hard_weights = instance.weight[is_hard]
        self._rng = rng
        self._land = landscape_of(_with_soft_activities(instance, is_hard), rng)
        self._work = scratch_for(self._land, _TREE_SIZE, rng)

    def lines(self, times: Array) -> InducedTrees:
        return grow_trees(self._land, self._rng.permutation(len(times)), False, _TREE_SIZE, times, self._work.state)

    def broken(self, times: Array) -> Array:
        """A mask of the soft activities."""
        return self.soft.slack(times) > self.soft.span

    def set_penalties(self, penalties: Array) -> None:
        weights = np.concatenate([self._hard_weights, self.soft.weight + penalties, penalties])
        self._land.ends["weight"] = weights[self._land.arcs]

    def retime(self, lines: InducedTrees, chosen: Array, times: Array, heat: float = 0.0, jitter: float = 0.0) -> None:
        retime(self._land, lines, chosen, times, self._work, heat, jitter)


def _with_soft_activities(instance: Instance, hard: Array) -> Instance:
    """The instance in which each activity that is not `hard` is two free ones: up from `lower`, and down from `upper`.

    Their slacks add up to its span if it holds, and to a period more if it does not.
    """
    soft = ~hard
    free_span = instance.activity_periods[soft] - 1
    lower = np.concatenate([instance.lower[hard], instance.lower[soft], -instance.upper[soft]])
    return Instance(
        instance.period,
        np.concatenate([instance.tail[hard], instance.tail[soft], instance.head[soft]]),
        np.concatenate([instance.head[hard], instance.head[soft], instance.tail[soft]]),
        lower,
        lower + np.concatenate([instance.span[hard], free_span, free_span]),
        np.zeros(len(lower)),
        instance.event_ids,
        event_periods=instance.event_periods,
    )
