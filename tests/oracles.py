"""Small instances, and answers for them that share no code with the package."""

import itertools
import math
import os
from functools import cache
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from pespbench import Instance

ROOT = Path(__file__).parents[1]
SHARED = Path(os.environ.get("PESPBENCH_TEST_DATA", ROOT.parent / "shared"))
PESPLIB = [f"R{r}L{k}" for r in range(1, 5) for k in range(1, 5)] + ["R1L1v", "R4L4v", "BL1", "BL2", "BL3", "BL4"]
PAPER_TREES = ["mst-card", "mst-span", "nt-card", "nt-span", "uv-card", "uv-span"]
BERLIN_OPTIMA = {98: 434300, 80: 463700, 51: 487000, 29: 508400, 0: 515625}
BERLIN_WEIGHTS = {98: 3944, 80: 4734, 51: 5964, 29: 6887, 0: 8020}


def outside(*parts):
    """The path of other people's data, which is not part of the project."""
    if not (path := SHARED.joinpath(*parts)).exists():
        pytest.skip(f"{'/'.join(parts)} is not at hand")
    return path


@cache
def small_instance(seed):
    """With loops, parallel arcs, components, odd bounds and decimal weights. Some have no cycle or no timetable."""
    rng = np.random.default_rng(seed)
    n, period = int(rng.integers(1, 7)), int(rng.integers(2, 9))
    planted, rows = rng.integers(period, size=n), []
    for _ in range(rng.integers(0, 12)):
        tail, head = rng.integers(n, size=2).tolist()
        span = int(rng.choice([0, 1, 2, period // 2, period - 2, period - 1, period - 1, period + 3]))
        lower = int(rng.integers(-2 * period, 3 * period))
        if seed % 4:
            lower = int(planted[head] - planted[tail] - rng.integers(span + 1) + period * rng.integers(-2, 3))
        weight = rng.integers(0, 10) / (1 if seed % 3 else 7 if seed % 2 else 4)
        rows.append((10 * tail + 3, 10 * head + 3, lower, lower + span, weight))
    return Instance.from_activities(rows, period, events=[10 * v + 3 for v in range(n)])


PERIOD_SETS = [(4, 6, 12), (6, 10, 15), (2, 4, 8), (3, 4, 5, 6), (4, 6, 9), (8, 12, 20), (1, 6, 10, 15, 30)]


@cache
def multi_period_instance(seed):
    """The same with a period for each event, and about a fifth without a timetable."""
    rng = np.random.default_rng([seed, 2])
    periods = rng.choice(PERIOD_SETS[seed % len(PERIOD_SETS)], rng.integers(2, 7))
    periods = periods[: np.searchsorted(np.cumprod(periods) // periods[0], 40_000)]
    planted, plants, rows = rng.integers(periods), rng.random() < 0.7, []
    for _ in range(rng.integers(2, 13)):
        tail, head = rng.choice(len(periods), 2, replace=rng.random() < 0.1).tolist()
        period = math.gcd(periods[tail], periods[head])
        span = int(rng.choice([0, 1, period // 2, max(period - 2, 0), period - 1, period - 1, period + 3]))
        lower = int(planted[head] - planted[tail] - rng.integers(span + 1) if plants else rng.integers(period))
        lower += period * int(rng.integers(-2, 4))
        rows.append((tail + 1, head + 1, lower, lower + span, int(rng.integers(0, 10))))
    own = dict(enumerate(periods.tolist(), 1))
    return Instance.from_activities(rows, 1, events=own, event_periods=own)


def feasible_slacks(instance):
    """A row of slacks for each feasible timetable whose first event is at 0."""
    periods = np.array(instance.event_periods or [instance.period] * instance.n_events)
    times = np.array(list(itertools.product([0], *map(range, periods[1:]))))
    slacks = (times[:, instance.head] - times[:, instance.tail] - instance.lower) % np.gcd(
        periods[instance.head], periods[instance.tail]
    )
    return slacks[(slacks <= instance.upper - instance.lower).all(axis=1)]


@cache
def optimum(instance):
    slacks = feasible_slacks(instance)
    return float((slacks @ instance.weight).min()) if len(slacks) else None


def simple_cycles(instance):
    """Every simple cycle, as (activity, sign) pairs."""
    ends, found = list(zip(instance.tail.tolist(), instance.head.tolist(), strict=True)), []

    def extend(path, visited, at):
        if at == visited[0]:
            found.append(path)
        elif at not in visited:
            for a in range(path[0][0] + 1, len(ends)):
                for sign in (1, -1):
                    if ends[a][::sign][0] == at and a != path[-1][0]:
                        extend([*path, (a, sign)], [*visited, at], ends[a][::sign][1])

    for a, (tail, head) in enumerate(ends):
        extend([(a, 1)], [tail], head)
    return found


def least_basis_weight(instance, lengths):
    """The greedy algorithm on all cycles, over GF(2)."""
    reduced, total = [], 0
    for cycle in sorted(simple_cycles(instance), key=lambda cycle: sum(lengths[a] for a, _ in cycle)):
        vector = sum(1 << a for a, _ in cycle)
        for other in reduced:
            vector = min(vector, vector ^ other)
        if vector:
            reduced.append(vector)
            total += sum(lengths[a] for a, _ in cycle)
    return total


def matrix_of(instance, cycles):
    matrix = np.zeros((len(cycles), instance.n_activities), int)
    for row, cycle in enumerate(cycles):
        for a, sign in cycle:
            matrix[row, a] = sign
    return matrix


def determinant_of(instance, cycles):
    tree = {key for *_, key in nx.minimum_spanning_edges(nx.MultiGraph(undirected(instance)), data=False)}
    square = matrix_of(instance, cycles)[:, [a for a in range(instance.n_activities) if a not in tree]]
    return abs(round(np.linalg.det(square))) if len(square) else 1


def undirected(instance):
    graph = nx.MultiGraph()
    graph.add_nodes_from(range(instance.n_events))
    for a, (tail, head) in enumerate(zip(instance.tail.tolist(), instance.head.tolist(), strict=True)):
        graph.add_edge(tail, head, key=a, span=int(instance.span[a]))
    return graph


def petersen(seed=0, period=30):
    """P(11,4), whose minimum basis is not integral, around a planted timetable."""
    rng = np.random.default_rng(seed)
    planted = rng.integers(period, size=22)
    arcs = [arc for v in range(11) for arc in ((v, (v + 1) % 11, 4), (11 + v, 11 + (v + 4) % 11, 5), (v, 11 + v, 12))]
    lowers = [int(planted[head] - planted[tail] - rng.integers(span + 1)) % period for tail, head, span in arcs]
    rows = [
        (t, h, lower, lower + span, int(rng.integers(1, 20))) for (t, h, span), lower in zip(arcs, lowers, strict=True)
    ]
    return Instance.from_activities(rows, period)
