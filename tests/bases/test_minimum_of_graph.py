from fractions import Fraction

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import least_basis_weight

from pespbench import InputError, Instance, minimum_cycle_basis

WEIGHTS = st.sampled_from([0, 1, 2, 10, 0.1, 0.3, 1e-20, 3e-20, 1e20, 10**20 + 1, 10**40, 1e300, Fraction(1, 3)])


def test_a_huge_weight_does_not_drown_the_small_ones():
    graph = nx.Graph()
    graph.add_weighted_edges_from([(1, 2, 1), (2, 3, 1), (3, 4, 1), (4, 1, 1), (1, 3, 10), (2, 4, 10), (4, 5, 1e20)])
    assert sum(graph.edges[edge]["weight"] for cycle in minimum_cycle_basis(graph, "weight") for edge in cycle) == 28


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5), WEIGHTS), max_size=11))
def test_any_weights_against_all_cycles(edges):
    graph = nx.MultiGraph()
    graph.add_edges_from((u, v, key, {"cost": weight}) for key, (u, v, weight) in enumerate(edges))
    exact = [Fraction(str(weight)) for *_, weight in edges]
    least = least_basis_weight(Instance.from_activities([(u, v, 0, 0, 0) for u, v, _ in edges], 2), exact)
    assert sum(exact[key] for cycle in minimum_cycle_basis(graph, "cost") for *_, key in cycle) == least


@pytest.mark.parametrize("lighter", [(1, 2), (2, 1)])
def test_a_directed_graph_gets_its_own_arcs(lighter):
    graph = nx.DiGraph()
    graph.add_weighted_edges_from([(*lighter, 1), (*lighter[::-1], 5), (2, 3, 4), (3, 1, 4)])
    assert [set(cycle) for cycle in minimum_cycle_basis(graph, "weight")] == [
        {(1, 2), (2, 1)},
        {lighter, (2, 3), (3, 1)},
    ]


@pytest.mark.parametrize("weight", ["heavy", None, -1, float("nan"), float("inf")])
def test_a_weight_that_is_no_length(weight):
    graph = nx.Graph([(1, 2, {"weight": "2.5"}), (2, 3), (3, 1)])
    assert len(minimum_cycle_basis(graph, "weight")) == 1
    graph.edges[2, 3]["weight"] = weight
    with pytest.raises(InputError, match=r"\(2, 3\) has"):
        minimum_cycle_basis(graph, "weight")
