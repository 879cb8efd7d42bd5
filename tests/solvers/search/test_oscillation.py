import networkx as nx
import numpy as np
import pytest
from oracles import small_instance

import pespbench as pb
from pespbench.solvers.native.feasibility import first_times
from pespbench.solvers.search.annealer import Annealer
from pespbench.solvers.search.budget import Budget
from pespbench.solvers.search.oscillation import Oscillation, is_crowded, within_lines
from pespbench.solvers.search.roulette import Roulette


def oscillation_of(instance, rng):
    return Oscillation(instance, Annealer(instance, rng, Budget()).unit, rng, Budget())


def some_instance(seed):
    return (
        pb.load(f"hub:lines=10:tracks=1:changes=40:seed={seed}:runs={1 + seed % 3}")
        if seed % 2
        else small_instance(seed)
    )


def test_a_cooling_gives_feasible_times_and_leaves_its_start():
    gains = 0
    for seed in range(40):
        instance, rng = some_instance(seed), np.random.default_rng(seed)
        if instance.weight.any() and (start := first_times(instance, rng)) is not None:
            before = start.copy()
            times = oscillation_of(instance, rng).cool(start, 0.3, 100)
            assert np.array_equal(start, before) and (times is None or instance.admits(times))
            gains += times is not None and instance.objective(times) < instance.objective(start)
    assert gains >= 20


def test_a_train_gets_between_two_that_follow_at_their_headway():
    headways = [(a, b, 3, 6, 0) for a, b in ("ab", "ac", "bc")]
    instance = pb.Instance.from_activities([*headways, ("a", "c", 3, 11, 100), ("c", "b", 3, 11, 100)], period=9)
    times = oscillation_of(instance, np.random.default_rng(0)).cool(np.array([0, 3, 6]), 0.3, 100)
    assert is_crowded(instance) and instance.objective(times) == 0


@pytest.mark.parametrize("seed", range(10))
def test_lines_are_induced_trees(seed):
    instance = pb.load(f"grid:rows=6:columns=6:seed={seed}")
    inside = within_lines(instance, np.random.default_rng(seed))
    assert nx.is_forest(nx.Graph(zip(instance.tail[inside], instance.head[inside], strict=True)))


def test_a_short_change_does_not_tie_two_lines_that_share_a_track():
    dwells = [("a", "b", 1, 2, 1), ("c", "d", 1, 2, 1)]
    instance = pb.Instance.from_activities([*dwells, ("a", "c", 3, 57, 0), ("b", "d", 3, 23, 1)], period=60)
    assert within_lines(instance, np.random.default_rng(0)).tolist() == [True, True, False, False]


@pytest.mark.parametrize("gains", [(1, 0), (0, 1)])
def test_the_move_that_gains_gets_most_of_the_work(gains):
    roulette, rng, costs, work = Roulette(), np.random.default_rng(0), (1000, 100), np.zeros(2)
    for _ in range(3000):
        move = roulette.draw(rng)
        roulette.learn(move, gains[move], costs[move])
        work[move] += costs[move]
    assert 0.85 < work[np.argmax(gains)] / work.sum() < 0.95
