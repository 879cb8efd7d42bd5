"""The best times among those with the same period offsets, which is a linear programme.

It shifts sets of events of any shape by a little, which is what moves on lines and trees leave undone.
"""

from __future__ import annotations

from numpy.random import Generator

from pespbench.core.instance import Instance
from pespbench.solvers.search.budget import Budget
from pespbench.solvers.search.published.descent import Descent
from pespbench.solvers.search.published.tropical import try_neighbours
from pespbench.support.arrays import Array


def optimal_for_offsets(instance: Instance, times: Array, rng: Generator, budget: Budget) -> Array:
    """Times that are no worse, even if the budget ends first."""
    descent = Descent(instance, times, rng, budget)
    descent.solve_lp()
    return min(times, descent.times, key=instance.objective)


def optimal_for_neighbours(instance: Instance, times: Array, rng: Generator, budget: Budget) -> Array:
    """The same, and then the steps of the tropical search, each of which changes one offset, while they gain."""
    descent = Descent(instance, times, rng, budget)
    descent.solve_lp()
    while descent.gains_by(lambda: try_neighbours(descent, 1.0)):
        pass
    return min(times, descent.times, key=instance.objective)
