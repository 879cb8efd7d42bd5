"""Basin hopping on an instance of PESPlib (Wales and Doye 1997): walks from one local optimum to another.

A hop overweights a few activities that cost much, lets the lines settle, and lets them settle again under the true
weights. So it reaches arrangements of the heavy lines into which no cooling freezes.
All budgets are counts, so a command repeats exactly. Give an instance, the most rounds and a seed:

    PYTHONPATH=tests python -m benchmarks.hopping R2L2 20 0
"""

import sys
from dataclasses import replace

import numpy as np
from benchmarks.breeding import evolved
from benchmarks.records import keep_and_tell, listed, source_of

from pespbench import load, solve
from pespbench.core.instance import times_of
from pespbench.solvers.search.annealer import Annealer
from pespbench.solvers.search.budget import Budget
from pespbench.solvers.search.contraction import contraction_of

FOUNDERS = 5  # So many independent searches show which activities may stretch.
SAMPLED = 10  # A hop's contraction holds so many of the timetables found.
OVERWEIGHTED = 2  # A hop overweights so many activities.
OVERWEIGHT = 8  # It multiplies their weights by this factor.
SWEEPS = 32  # A reheated timetable is cooled in so many sweeps.
# These are the temperatures of a walk's hops, as shares of the objective.
TOLERANCES = np.geomspace(0.002, 0.0003, 300)
PROMISING = 1.0005  # A timetable within this factor of a walk's best gets a longer polish.


def settled(annealer, times, rounds, heats, rng):
    for _ in range(rounds):
        cooled = annealer.cool(times.copy(), np.exp(rng.uniform(*np.log(heats))), SWEEPS)
        times = min(cooled, annealer.merge(times, cooled), key=annealer.objective)
    return times


def overweighted(instance, times, rng):
    odds = (instance.weight * instance.slack(times)).astype(float) ** 2
    weight = instance.weight.copy()
    weight[rng.choice(len(odds), OVERWEIGHTED, p=odds / odds.sum())] *= OVERWEIGHT
    return replace(instance, weight=weight)


def hop(instance, times, others, rng):
    """Another local optimum, or its better parts in `times` if that beats both."""
    contraction = contraction_of(instance, [times, *others])
    small = contraction.instance
    start = contraction.project(times)
    pulled = settled(Annealer(overweighted(small, start, rng), rng, Budget()), start.copy(), 2, (0.3, 0.9), rng)
    annealer = Annealer(small, rng, Budget())
    found = annealer.polish(settled(annealer, pulled, 3, (0.2, 0.7), rng), 1)
    merged = annealer.polish(annealer.merge(start.copy(), found), 1)
    beats_both = small.objective(merged) < min(small.objective(found), small.objective(start))
    return contraction.lift(merged if beats_both else found)


def walk(instance, times, pool, rng):
    """The best timetable of a walk that begins at `times`."""
    whole = Annealer(instance, rng, Budget())
    best = times
    for tolerance in TOLERANCES:
        others = [pool[k] for k in rng.permutation(len(pool))[:SAMPLED]]
        found = whole.quench(whole.quench(hop(instance, times, others, rng)))
        if instance.objective(found) < PROMISING * instance.objective(best):
            found = min(found, whole.polish(whole.polish(found.copy(), 3, 0.01), 1), key=instance.objective)
        if instance.objective(found) < instance.objective(times) * (1 + tolerance * rng.exponential()):
            times = found
        best = min(best, times, key=instance.objective)
    return best


def search(name, rounds, seed):
    """Each round walks from a new search, breeds that with the best timetable, and walks on from their offspring."""
    instance = load(source_of(name))
    rng = np.random.default_rng(seed)
    start = times_of(instance, solve(instance, search="anneal", moves=1000, seed=seed).timetable)
    pool = [evolved(instance, start, [], rng) for _ in range(FOUNDERS)]
    best = min(pool, key=instance.objective)
    for number in range(1, rounds + 1):
        pool.append(evolved(instance, start, [], rng))
        newcomer = walk(instance, pool[-1], pool, rng)
        bred = evolved(instance, best, [best, newcomer], rng)
        best = walk(instance, bred, pool, rng)
        keep_and_tell(name, instance, best, f"python -m benchmarks.hopping {name} {number} {seed}")
        if instance.objective(best) <= listed(name):
            return


if __name__ == "__main__":
    search(sys.argv[1], *map(int, sys.argv[2:]))
