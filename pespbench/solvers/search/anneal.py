"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi 1983) with a population, on a period of any length.

A move's time grows with the period. So on a long one the population is founded on a coarse grid of times.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.random import Generator

from pespbench.core.instance import Instance
from pespbench.core.parameters import takes
from pespbench.core.registry import search_method
from pespbench.presolve.coarse import LONG_PERIOD, around, coarsened, shifted
from pespbench.solvers.search.budget import Budget
from pespbench.solvers.search.evolution import LARGE_EVENTS, Evolution
from pespbench.solvers.search.fixed_offsets import optimal_for_offsets
from pespbench.solvers.search.oscillation import is_crowded
from pespbench.solvers.search.parameters import AnnealParameters
from pespbench.solvers.search.population import Population
from pespbench.support.arrays import Array

_FINEST_PERIOD = 10_000  # A longer period is searched on grids alone, which hide short dwells.
_GRID_STEPS = 120  # A grid has so many steps. A finer one sees more, and makes each move slower.
_ON_GRIDS = 0.65  # Where the period itself is searched too, the grids take this share of the budget.
_GRID_SHARES = (0.08, 0.9)  # There are two grids in turn, each with this share of their budget that is left.
_GRID_LP_SHARE = 0.2  # An LP may take this share of what is left.
_FROM_THE_GRID = 6  # So many of the best timetables on a grid join the population.


@search_method("anneal")
@takes(AnnealParameters)
def anneal(instance: Instance, times: Array, rng: Generator, budget: Budget, **parameters: Any) -> Iterator[Array]:
    """Exact re-timing of whole lines under noise, shifts of groups of lines, and recombination.

    A move re-times one event.
    """
    return evolve(instance, times, rng, budget, Population(AnnealParameters(**parameters)))


def evolve(
    instance: Instance,
    times: Array,
    rng: Generator,
    budget: Budget,
    population: Population,
    between: Callable[[], object] | None = None,
) -> Iterator[Array]:
    """Yield timetables, each better than the last, until the budget is spent. `between` is called between moves."""
    coarse, unit = coarsened(instance)
    if not coarse.weight.any() or budget.over:
        return
    start = times // unit
    best = instance.objective(times)
    for found in _timetables(coarse, start, rng, budget, population):
        if (objective := instance.objective(found * unit)) < best:
            best = objective
            yield found * unit
        if between:
            between()


def may_solve_lps(instance: Instance) -> bool:
    """Whether `evolve` may ask for the best times with given offsets."""
    return instance.n_events >= LARGE_EVENTS or instance.period > LONG_PERIOD or is_crowded(instance)


def _timetables(
    instance: Instance, times: Array, rng: Generator, budget: Budget, population: Population
) -> Iterator[Array]:
    if _needs_a_grid(instance):
        yield from _on_grids(instance, times, rng, budget, population)
        return
    if instance.period > LONG_PERIOD and not population.added:
        yield from _on_grids(instance, times, rng, budget.part(_ON_GRIDS), population)
        times = population.timetables()[0]
        budget = budget.part(1)
    yield from Evolution(instance, rng, budget, population).timetables(times)


def _needs_a_grid(instance: Instance) -> bool:
    """Whether a move on the period itself is too slow. Between parallel activities, their least span counts too."""
    if not LONG_PERIOD < instance.period <= _FINEST_PERIOD:
        return instance.period > _FINEST_PERIOD
    pairs = np.sort([instance.tail, instance.head], axis=0)[:, (order := np.argsort(instance.max_slack))]
    _, tightest, counts = np.unique(pairs, axis=1, return_index=True, return_counts=True)
    return bool(instance.max_slack[order[tightest[counts > 1]]].sum() > _GRID_STEPS * instance.n_activities)


def _on_grids(
    instance: Instance, times: Array, rng: Generator, budget: Budget, population: Population
) -> Iterator[Array]:
    """Anneal on a coarse grid around the timetable, and let an LP find the times between."""
    yield (times := optimal_for_offsets(instance, times, rng, budget.part(_GRID_LP_SHARE)))
    for share in _GRID_SHARES:
        origin = times
        on_grid = Population(population.parameters)
        evolution = Evolution(around(instance, origin, _GRID_STEPS), rng, budget.part(share), on_grid)
        for shifts in evolution.timetables(np.zeros_like(origin)):
            yield shifted(instance, origin, shifts, _GRID_STEPS)
        for shifts in on_grid.timetables()[:_FROM_THE_GRID]:
            found = shifted(instance, origin, shifts, _GRID_STEPS)
            yield (found := optimal_for_offsets(instance, found, rng, budget.part(_GRID_LP_SHARE)))
            population.add(instance.objective(found), found)
            times = min(times, found, key=instance.objective)
