import subprocess
import sys

import igraph
import networkx as nx
import pytest
from oracles import BERLIN_WEIGHTS, PAPER_TREES, PESPLIB, outside, undirected
from timing import timed

from pespbench import cycle_basis, focus, load, reduce

pytestmark = pytest.mark.speed
IN_OWN_PROCESS = """
import re, sys, time, pespbench as p
p.cycle_basis(p.load("grid:rows=3"), sys.argv[2])
instance, started = p.load(sys.argv[1]), time.perf_counter()
basis = p.cycle_basis(instance, sys.argv[2])
peak = re.search("VmHWM:(.*)kB", open("/proc/self/status").read())[1]  # getrusage would count the parent's peak
print(instance.n_activities, time.perf_counter() - started, int(peak) / 1024)
"""


def pesplib(name):
    return load(outside("pesplib", f"{name}.txt"))


def ours(benchmark, instance, name):
    """The median seconds, with validation and class."""
    basis = benchmark.pedantic(cycle_basis, (instance, name), rounds=7, warmup_rounds=1)
    return benchmark.stats["median"], basis


def in_own_process(source, name):
    printed = subprocess.run([sys.executable, "-c", IN_OWN_PROCESS, source, name], capture_output=True, check=True)
    return dict(zip(("activities", "seconds", "megabytes"), map(float, printed.stdout.split()), strict=True))


def networkx_fundamental_cycles(graph):
    """A spanning tree, and each other edge's path in it by walking up from both ends."""
    tree = nx.minimum_spanning_tree(graph, weight="span")
    parent, depth = {}, {}
    for component in nx.connected_components(tree):
        depth[root := next(iter(component))] = 0
        for u, v in nx.bfs_edges(tree, root):
            parent[v], depth[v] = u, depth[u] + 1
    cycles = []
    for u, v, key in graph.edges(keys=True):
        if not tree.has_edge(u, v, key):
            up, down = [u], [v]
            while up[-1] != down[-1]:
                deeper = up if depth[up[-1]] >= depth[down[-1]] else down
                deeper.append(parent[deeper[-1]])
            cycles.append(up + down[-2::-1])
    return cycles


@pytest.mark.parametrize("name", PAPER_TREES)
def test_trees_beside_networkx(benchmark, measured, name):
    instance = pesplib("R4L4")
    seconds, basis = ours(benchmark, instance, name)
    peer, cycles = min(timed(networkx_fundamental_cycles, undirected(instance)) for _ in range(3))
    measured(seconds=seconds, networkx=peer, ratio=peer / seconds)
    assert len(cycles) == len(basis.cycles) and seconds <= 2 and peer >= 5 * seconds


@pytest.mark.parametrize(("name", "length"), [("R1L1", 15748), ("BL1", 18044)])
def test_minimum_card_beside_igraph(benchmark, measured, name, length):
    instance = pesplib(name)
    seconds, basis = ours(benchmark, instance, "minimum-card")
    peer, cycles = timed(igraph.Graph(list(zip(instance.tail, instance.head, strict=True))).minimum_cycle_basis)
    measured(seconds=seconds, igraph=peer, ratio=peer / seconds)
    assert basis.length == sum(map(len, cycles)) == length and peer >= 20 * seconds


def test_minimum_span_beside_networkx(benchmark, measured):
    instance, simple = reduce(load("berlin")).instance, nx.Graph()
    for u, v, key, span in undirected(instance).edges(keys=True, data="span"):
        # networkx refuses parallel edges, so those get a node in the middle
        simple.add_weighted_edges_from(
            [(u, f"{key}", span / 2), (f"{key}", v, span / 2)] if simple.has_edge(u, v) else [(u, v, span)]
        )
    seconds, basis = ours(benchmark, instance, "minimum-span")
    peer, cycles = timed(nx.minimum_cycle_basis, simple, "weight")
    measured(seconds=seconds, networkx=peer, ratio=peer / seconds)
    assert basis.weight == sum(nx.path_weight(simple, [*c, c[0]], "weight") for c in cycles) == BERLIN_WEIGHTS[0]
    assert peer >= 500 * seconds


def test_minimum_span_on_the_largest_instance(benchmark, measured):
    figures = benchmark.pedantic(in_own_process, (outside("pesplib", "R4L4.txt"), "minimum-span"))
    measured(**figures)
    assert figures["seconds"] <= 60 and figures["megabytes"] <= 2048


@pytest.mark.parametrize("times", [1, 2, 5, 10])
@pytest.mark.parametrize("name", ["mst-span", "swap", "weakly-fundamental", "minimum-span", "narrow"])
def test_growth_up_to_ten_times_r1l1(benchmark, measured, name, times):
    figures = benchmark.pedantic(in_own_process, (f"lines:lines={70 * times}:stops=15:changes={2800 * times}", name))
    measured(**figures)
    assert figures["activities"] >= 6385 * times and figures["megabytes"] <= 2048


def test_compilation(benchmark, measured, monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    cold, warm = (timed(in_own_process, "grid:rows=3", "minimum-span")[0] for _ in range(2))
    benchmark.pedantic(in_own_process, ("grid:rows=3", "minimum-span"))
    measured(compilation=cold - warm)
    assert warm < cold / 2


def test_swap_and_narrow_everywhere(benchmark, measured):
    def margins(instance):
        space = {
            name: cycle_basis(reduce(instance).instance, name).log10_search_space
            for name in [*PAPER_TREES, "swap", "narrow", "minimum-span"]
        }
        return min(space[name] for name in PAPER_TREES) - space["swap"], space["minimum-span"] - space["narrow"]

    instances = [*(focus(load("berlin"), relax=relax) for relax in (98, 80, 0)), *map(pesplib, PESPLIB)]
    swap, narrow = zip(*benchmark.pedantic(lambda: list(map(margins, instances))), strict=True)
    measured(least_swap_margin=min(swap), least_narrow_margin=min(narrow))
    assert min(swap) > 0 and min(narrow) >= 0
