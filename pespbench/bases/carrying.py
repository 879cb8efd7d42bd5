"""Carrying a basis between an instance and its reduction, in which the activities that are left keep their ids."""

from __future__ import annotations

import numpy as np

from pespbench.bases.basis import Basis, measured, validated
from pespbench.bases.classify import classify
from pespbench.core.cycles import Cycles, fundamental_cycles, period_classes, walk
from pespbench.core.graph import graph_of, greedy_forest, starts_of
from pespbench.core.idle import is_idle
from pespbench.core.instance import Instance
from pespbench.presolve.exact import contractible
from pespbench.support.arrays import Array
from pespbench.support.errors import InputError


def positions_in(target: Instance, source: Instance) -> Array:
    """For each activity of the source, its position in the target, or -1."""
    position = {name: a for a, name in enumerate(target.activity_ids)}
    return np.array([position.get(name, -1) for name in source.activity_ids], np.int32)


def projected(source: Instance, cycles: Cycles, target: Instance) -> Cycles | None:
    """What is left of the cycles in the target, if that is a basis of it.

    A cycle stays closed when activities on it are contracted. One that has lost any other activity is gone.
    """
    positions = positions_in(target, source)[cycles.activities]
    is_left = positions >= 0
    left = Cycles(starts_of(is_left)[cycles.starts], positions[is_left], cycles.signs[is_left])
    marks = np.random.default_rng(0).integers(2**40, size=target.n_events)  # Around a closed walk they cancel.
    left = left.take(np.flatnonzero(left.lengths))
    left = left.take(np.flatnonzero(left.signed_total(marks[target.head] - marks[target.tail]) == 0))
    try:
        classify(target, found := validated(target, left))
    except InputError:
        return None
    return found


def lifted(basis: Basis, whole: Instance) -> Basis:
    """A basis of the whole instance, of which that of its reduction is the projection.

    Each cycle gets back its contracted activities, and each cycle that the reduction has settled is added.
    """
    positions = positions_in(whole, basis.instance)
    if np.any(positions < 0):
        raise InputError(f"this basis has activities that were added to {whole.name} for a sharp forest")
    own = Cycles(basis.cycles.starts, positions[basis.cycles.activities], basis.cycles.signs)
    if (basis.instance.n_events, len(positions)) != (whole.n_events, whole.n_activities):
        own = _completed(own, np.isin(np.arange(whole.n_activities), positions), whole)
    cycles = walk(graph_of(whole), own.starts, own.activities)
    return measured(whole, cycles, basis.name, classify(whole, cycles), basis.seconds)


def _completed(own: Cycles, is_left: Array, whole: Instance) -> Cycles:
    """Any cycle is the sum of the fundamental ones of its closing activities, in a forest with the contracted ones."""
    uses = np.bincount(own.activities, minlength=whole.n_activities)
    is_dropped = is_idle(whole)
    order = np.lexsort((-uses, -period_classes(whole), is_dropped, ~is_left, ~contractible(whole)))
    in_tree = greedy_forest(graph_of(whole), order)
    closing = np.flatnonzero(~in_tree)
    fundamental = fundamental_cycles(whole, in_tree)
    sums = own.matrix(whole.n_activities)[:, closing] @ fundamental.matrix(whole.n_activities)
    sums.eliminate_zeros()
    full = Cycles(sums.indptr.astype(np.int64), sums.indices.astype(np.int32), sums.data.astype(np.int8))
    return Cycles.join([full, fundamental.take(np.flatnonzero(~is_left[closing]))])
