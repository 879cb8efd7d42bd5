"""A population of timetables that is founded, recombined and reheated.

One cooling freezes into an arrangement of the heavy lines that no later move undoes. So many short ones found a
population. A member takes over the groups of lines in which another is better, is reheated to about the freezing point
and cooled again, and then takes back from its former self whatever it lost.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from numpy.random import Generator

from pespbench.core.instance import Instance
from pespbench.solvers.search.annealer import COLD, Annealer
from pespbench.solvers.search.budget import Budget
from pespbench.solvers.search.contraction import Contraction, contraction_of
from pespbench.solvers.search.fixed_offsets import optimal_for_neighbours, optimal_for_offsets
from pespbench.solvers.search.oscillation import Oscillation, is_crowded
from pespbench.solvers.search.population import Population
from pespbench.solvers.search.roulette import Roulette
from pespbench.support.arrays import Array

# Each of these is a range from which a value is drawn. Temperatures are in units of `unit_temperature`.
# A member is reheated to about the freezing point. Below it the member comes back as it was, and above it forgets all.
_REHEATING_TEMPERATURES = (0.2, 0.9)
# The factor on the weights within lines while a founder is hot. Each value favours other arrangements of the lines.
_LINE_WEIGHT_FACTORS = (0.2, 1.8)
# The temperatures and the sweeps with which a member is reheated through infeasible timetables, which melts it sooner.
_OSCILLATING_TEMPERATURES = (0.06, 0.25)
_OSCILLATING_SWEEPS = (80, 480)

_OSCILLATING_FOUNDER = (0.3, 400)  # The temperature and the sweeps of such a cooling from scratch.
_WORTH_NEIGHBOURS = 1.02  # Within this factor of the best objective, its result also tries the neighbouring offsets.
_MOST_FOUNDERS = 600  # Founding ends after so many coolings, even if its share of the budget is not spent.
_FIRST_FOUNDERS = 6  # So many founders are cooled briefly, to have a timetable at once and to make contractions from.
_REHEATING_SWEEPS = 48  # A reheated member is cooled in so many sweeps.
_SAMPLED_MEMBERS = 12  # A contraction holds so many members. More leave more activities free to stretch.
_PROMISING = 1.0005  # A child within this factor of the best objective gets a longer polish.
_POLISHING_JITTER = 0.01  # The noise of that polish lets it leave plateaus.
LARGE_EVENTS = 500  # From this size on, contractions and the closing LP save more time than they cost.


class Evolution:
    """The work of one thread on a population."""

    def __init__(self, instance: Instance, rng: Generator, budget: Budget, population: Population) -> None:
        self._instance = instance
        self._rng = rng
        self._budget = budget
        self._population = population
        self._parameters = population.parameters
        self._whole = Annealer(instance, rng, budget)
        self._large = instance.n_events >= LARGE_EVENTS
        self._oscillation = Oscillation(instance, self._whole.unit, rng, budget)
        self._roulette = Roulette() if is_crowded(instance) else None

    def timetables(self, start: Array) -> Iterator[Array]:
        objective = self._instance.objective
        budget = self._budget
        population = self._population
        times = self._whole.polish(self._whole.cool(start.copy(), COLD, 1), 2)
        population.add(objective(times), times)  # It joins before any pause, in which others draw from the population.
        yield times
        while not budget.over and budget.used < self._parameters.founding_share and population.added < _MOST_FOUNDERS:
            usual = population.median_objective
            times = self._either(partial(self._founder, times), partial(self._oscillating_founder, times), usual)
            yield times
            population.add(objective(times), times)
        founded_at = budget.used
        while not budget.over:
            member, donor = population.pick_two(self._rng, (budget.used - founded_at) / (1 - founded_at + 1e-9))
            usual = objective(member)
            times = self._either(partial(self._child, member, donor), partial(self._oscillating_child, member), usual)
            yield times
            population.replace(member, objective(times), times)
            if self._large and (best := population.due_for_lp(budget.used)) is not None:
                yield (times := optimal_for_offsets(self._instance, best, self._rng, budget))
                population.replace(best, objective(times), times)

    def _either(self, feasible: Callable[[], Array], oscillating: Callable[[], Array], to_beat: float) -> Array:
        """Make a timetable by moves that stay feasible or, on crowded tracks, in the way that has been gaining more."""
        if not self._roulette:
            return feasible()
        spent = self._budget.spent
        move = self._roulette.draw(self._rng)
        times = (feasible, oscillating)[move]()
        self._roulette.learn(move, to_beat - self._instance.objective(times), self._budget.spent - spent)
        return times

    def _oscillating_founder(self, times: Array) -> Array:
        return self._oscillated(times, *_OSCILLATING_FOUNDER)

    def _oscillating_child(self, member: Array) -> Array:
        temperature = self._between(*_OSCILLATING_TEMPERATURES)
        return self._oscillated(member, temperature, round(self._between(*_OSCILLATING_SWEEPS)))

    def _oscillated(self, start: Array, temperature: float, sweeps: int) -> Array:
        if (times := self._oscillation.cool(start, temperature, sweeps)) is None:
            return start
        times = self._whole.polish(times, 1)
        is_good = self._instance.objective(times) < _WORTH_NEIGHBOURS * self._population.best_objective
        finish = optimal_for_neighbours if is_good and not self._large else optimal_for_offsets
        return finish(self._instance, times, self._rng, self._budget)

    def _founder(self, times: Array) -> Array:
        whole = self._whole
        temperature = self._parameters.initial_temperature
        sweeps = self._parameters.cooling_sweeps
        if self._population.added < _FIRST_FOUNDERS:
            return whole.polish(whole.cool(whole.scatter(times.copy()), temperature, sweeps // 5), 1)
        contraction, annealer = self._contraction(times)
        shifts = annealer.scatter(contraction.project(times))
        annealer.cool(shifts, temperature, sweeps, self._between(*_LINE_WEIGHT_FACTORS))
        return whole.cool(contraction.lift(annealer.polish(shifts, 1)), COLD, 1)

    def _child(self, member: Array, donor: Array) -> Array:
        whole = self._whole
        contraction, annealer = self._contraction(member, donor)
        merged = contraction.project(member)
        if self._parameters.recombination:
            annealer.merge(merged, contraction.project(donor))
        cooled = annealer.cool(merged.copy(), self._between(*_REHEATING_TEMPERATURES), _REHEATING_SWEEPS)
        shifts = min(cooled, annealer.merge(merged, cooled), key=annealer.objective)
        times = whole.quench(whole.quench(contraction.lift(annealer.polish(shifts, 1))))
        if whole.objective(times) < min(whole.objective(member), _PROMISING * self._population.best_objective):
            return min(times, whole.polish(whole.polish(times.copy(), 3, _POLISHING_JITTER), 1), key=whole.objective)
        return times

    def _between(self, least: float, most: float) -> float:
        return float(least * (most / least) ** self._rng.random())

    def _contraction(self, *timetables: Array) -> tuple[Contraction, Annealer]:
        """A contraction that holds these timetables and some members, or else the whole instance."""
        if self._large:
            contraction = contraction_of(
                self._instance, [*timetables, *self._population.sample(self._rng, _SAMPLED_MEMBERS)]
            )
            if contraction.instance.weight.any():
                return contraction, Annealer(contraction.instance, self._rng, self._budget)
        events = np.arange(self._instance.n_events)
        return Contraction(self._instance, np.zeros_like(events), events), self._whole
