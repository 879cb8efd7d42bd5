"""Annealing on blocks, with a population that is recombined, reheated and thinned out over time.

One annealing run freezes into an arrangement of the heavy changes that no later move undoes. So several runs are
kept. A member takes over the groups of lines in which another is better, is reheated to about the freezing point and
cooled again, and then takes back from its former self whatever it lost.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
from numpy.random import Generator

from pespbench.instance import Array, Instance
from pespbench.reducing.coarse import LONG_PERIOD, around, coarsened, shifted
from pespbench.registry import search_method
from pespbench.search.blocks import Blocks, grow_blocks
from pespbench.search.budget import Budget
from pespbench.search.groups import group_for, move_groups
from pespbench.search.landscape import landscape_of
from pespbench.search.population import LARGEST, Population
from pespbench.search.retime import retime, scratch_for
from pespbench.search.settle import settled

# Heats are in units of `unit_temperature`.
_MELTED = 3.0  # for a new member: less keeps more of the start, more spends sweeps where nothing holds
_REHEATED = (0.3, 1.2)  # around the freezing point: below it a member comes back as it was, above it forgets all
_COLD = 0.04  # where a cooling ends: less gains what the polish would gain anyway
_JITTER = 0.03  # times the heat, within lines: more frees their dwells, and blurs their shifts
_FOUNDING_SHARE = 0.15  # of the time: more founds a larger population, and leaves less to improve it
_FOUNDING_SWEEPS, _REHEATING_SWEEPS = 300, 200  # of a cooling: more make each better, and leave time for fewer
_RECUT_EVERY, _GROUPS_EVERY = 20, 5  # sweeps: fewer vary the lines and move groups more often, for less re-timing
_GROUP_MOVES, _GROUP_SIZE = 0.2, 24  # for each line, and lines in one: more cross higher ridges, and are dearer
_MERGED_LINES = 200  # taken over at once: more keep more of the donor together, and are dearer
_TREE_SIZE = 300  # events that the polish re-times at once: more reach further, and overlap more
_PROMISING = 1.001  # times the best objective, a child gets a longer polish: more wastes it on the hopeless
_SCRATCH_FLOATS = 2**22  # more allow larger blocks on a long period, and cost each thread memory
_SETTLING_EVENTS = 500  # on fewer events the other moves leave nothing to settle
_FINEST_PERIOD = 10_000  # a grid hides short dwells, and so costs about 8% on line networks
_GRID_STEPS = 120  # a finer grid sees more of a long period, and makes each move slower
_GRID_SHARES, _GRID_LP_SHARE = (0.1, 0.9), 0.1  # of what is left for each grid, and of the whole for an LP


@search_method("anneal")
def anneal(instance: Instance, times: Array, rng: Generator, budget: Budget) -> Iterator[Array]:
    """Exact re-timing of whole lines under noise, shifts of groups of lines, and recombination.

    A move re-times one event.
    """
    return evolve(instance, times, rng, budget, Population())


def evolve(
    instance: Instance,
    times: Array,
    rng: Generator,
    budget: Budget,
    population: Population,
    between: Callable[[], object] = bool,
) -> Iterator[Array]:
    """Yield timetables, each better than the last, until the budget is spent. `between` is called between moves."""
    coarse, unit = coarsened(instance)
    if not coarse.weight.any() or budget.over:
        return
    start, best = times // unit, instance.objective(times)
    if _needs_a_grid(coarse):
        timetables = _on_grids(coarse, start, rng, budget)
    else:
        timetables = _Annealer(coarse, start, rng, budget).timetables(start, population)
    for found in timetables:
        if (objective := instance.objective(found * unit)) < best:
            best = objective
            yield found * unit
        between()


def _needs_a_grid(instance: Instance) -> bool:
    """A move's time grows with the period, and between parallel activities with the period times their least span."""
    if not LONG_PERIOD < instance.period <= _FINEST_PERIOD:
        return instance.period > _FINEST_PERIOD
    pairs = np.sort([instance.tail, instance.head], axis=0)[:, (order := np.argsort(instance.max_slack))]
    _, tightest, counts = np.unique(pairs, axis=1, return_index=True, return_counts=True)
    return bool(instance.max_slack[order[tightest[counts > 1]]].sum() > _GRID_STEPS * instance.n_activities)


def _on_grids(instance: Instance, times: Array, rng: Generator, budget: Budget) -> Iterator[Array]:
    """For a long period: anneal on a coarse grid around the timetable, and let an LP find the times between."""
    yield (times := settled(instance, times, _GRID_LP_SHARE * budget.seconds_left))
    for share in _GRID_SHARES:
        grid, origin, zeros = around(instance, times, _GRID_STEPS), times, np.zeros_like(times)
        for shifts in _Annealer(grid, zeros, rng, budget.part(share)).timetables(zeros, Population()):
            yield (times := min(times, shifted(instance, origin, shifts, _GRID_STEPS), key=instance.objective))
        yield (times := settled(instance, times, min(1, _GRID_LP_SHARE / (1.001 - budget.used)) * budget.seconds_left))


def unit_temperature(instance: Instance, lines: Blocks) -> float:
    """The typical spread of a line's cost over its shifts."""
    tail, head = lines.owner[instance.tail], lines.owner[instance.head]
    squares = np.tile((instance.weight * (tail != head) * (instance.activity_periods / instance.period)) ** 2, 2)
    spreads = np.sqrt(np.bincount(np.concatenate([tail, head]), squares))
    typical = spreads[spreads > 0].mean() if spreads.any() else instance.weight.mean()
    return float(typical * instance.period / 12**0.5)


class _Annealer:
    def __init__(self, instance: Instance, times: Array, rng: Generator, budget: Budget) -> None:
        self._instance, self._rng, self._budget = instance, rng, budget
        self._land = landscape_of(instance, rng)
        self._block_size = max(2, min(instance.n_events, _SCRATCH_FLOATS // self._land.stride))
        self._work = scratch_for(self._land, self._block_size, rng)
        self._lines = self._find_lines(times)
        self._heat = unit_temperature(instance, self._lines)

    def _blocks(self, overlap: bool, size: int, times: Array) -> Blocks:
        seeds = self._rng.permutation(self._instance.n_events)
        return grow_blocks(self._land, seeds, overlap, min(size, self._block_size), times, self._work.state)

    def _find_lines(self, times: Array) -> Blocks:
        """Where tight activities form cycles, each call cuts them in other places."""
        return self._blocks(False, self._block_size, times)

    def timetables(self, start: Array, population: Population) -> Iterator[Array]:
        objective, budget = self._instance.objective, self._budget
        times = self._polish(self._cool(start.copy(), _COLD, 3), 2)
        population.add(objective(times), times)
        yield times
        sweeps = 10  # the first runs are short, to have something at once
        while not budget.over and budget.used < _FOUNDING_SHARE and len(population) < LARGEST:
            yield (times := self._polish(self._cool(times.copy(), _MELTED, sweeps), 1))
            population.add(objective(times), times)
            sweeps = min(3 * sweeps, _FOUNDING_SWEEPS)
        founded_at = budget.used
        while not budget.over:
            member, donor = population.pick_two(self._rng, (budget.used - founded_at) / (1 - founded_at + 1e-9))
            merged = self._merge(member.copy(), donor)
            heat = np.exp(self._rng.uniform(*np.log(_REHEATED)))
            child = self._polish(self._cool(merged.copy(), heat, min(sweeps, _REHEATING_SWEEPS)), 1)
            child = self._merge(child, merged)
            times = self._polish(min(child, self._merge(merged, child), key=objective), 2)
            if objective(times) < _PROMISING * population.best_objective:
                times = min(times, self._polish(self._polish(times.copy(), 6, _JITTER / 3), 2), key=objective)
            population.replace(member, objective(times), times)
            yield times
            if len(times) >= _SETTLING_EVENTS and (best := population.due_for_settling(budget.used)) is not None:
                yield (times := settled(self._instance, best, budget.seconds_left))
                population.replace(best, objective(times), times)

    def _retime(self, blocks: Blocks, times: Array, heat: float, jitter: float) -> None:
        retime(self._land, blocks, self._rng.permutation(len(blocks.start) - 1), times, self._work, heat, jitter)
        self._budget.spend(int(blocks.start[-1]))

    def _cool(self, times: Array, hottest: float, sweeps: int) -> Array:
        for sweep, heat in enumerate(self._heat * np.geomspace(hottest, _COLD, sweeps)):
            if self._budget.over:
                break
            if (sweep + 1) % _RECUT_EVERY == 0:
                self._lines = self._find_lines(times)
            self._retime(self._lines, times, heat, _JITTER * heat)
            if (sweep + 1) % _GROUPS_EVERY == 0:
                self._move_groups(times, times, heat, int(_GROUP_MOVES * len(self._lines.start)) + 1, _GROUP_SIZE)
        self._retime(self._lines, times, 0.0, 0.0)
        return times

    def _merge(self, times: Array, donor: Array) -> Array:
        if not self._budget.over:
            most = min(len(self._lines.start) // 2, _MERGED_LINES)
            self._move_groups(times, donor, 0.0, most, most)
        return times

    def _move_groups(self, times: Array, donor: Array, heat: float, moves: int, most: int) -> None:
        move_groups(self._land, self._lines, group_for(self._lines), times, donor, self._work, heat, moves, most)

    def _polish(self, times: Array, sweeps: int, jitter: float = 0.0) -> Array:
        """Re-time trees that reach across lines, which moves both ends of a heavy change or a turn together."""
        for sweep in range(sweeps):
            if not self._budget.over:
                trees = self._blocks(True, _TREE_SIZE, times)
                self._retime(trees, times, 0.0, self._heat * jitter * (1 - sweep / sweeps))
        return times
