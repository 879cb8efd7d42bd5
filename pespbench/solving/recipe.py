"""One particular MIP, and nothing more: basis, model, rounds of cuts, branch and bound."""

from __future__ import annotations

import math

import numpy as np

from pespbench.bases.basis import Basis, cycle_basis, require_integral
from pespbench.compiled import in_parallel
from pespbench.graph import cyclomatic_number, graph_of, times_from_slack
from pespbench.instance import Array, Instance
from pespbench.mip.cut_loop import run_cut_rounds
from pespbench.mip.model import Model
from pespbench.proof.root import bound_at_root
from pespbench.proof.tree import Tree
from pespbench.registry import Choice
from pespbench.search.anneal import anneal
from pespbench.search.budget import Budget
from pespbench.search.first import first_times
from pespbench.solving.settings import DEFAULT_BASIS, Settings
from pespbench.tracking.tracker import Tracker, phase

_WITNESS_SWEEPS = (0, 0, 0, 0, 20, 100, 1000, 5000)


def report_basis(tracker: Tracker, heuristic: Choice, seed: int) -> Basis:
    with phase(tracker.report, "basis"):
        basis = cycle_basis(tracker.instance, heuristic, seed=seed)
    tracker.report(
        basis=basis.name,
        basis_class=basis.basis_class,
        cycles=len(basis.cycles),
        basis_weight=basis.weight,
        basis_length=basis.length,
        log10_search_space=basis.as_dict()["log10_search_space"],
    )
    return basis


def settle_acyclic(tracker: Tracker) -> bool:
    """Without cycles every slack can be 0."""
    instance = tracker.instance
    if cyclomatic_number(graph_of(instance)):
        return False
    tracker.report_round({}, 0.0)
    return tracker.offer(times_from_slack(instance, np.zeros(instance.n_activities)))


def _witnesses(instance: Instance, seed: int) -> list[Array]:
    """The slacks of some random and some good timetables, to hold a plug-in's cuts against."""
    rng, slacks = np.random.default_rng(seed), []
    for sweeps in _WITNESS_SWEEPS:
        if (times := first_times(instance, rng)) is None:
            break
        found = [times, *anneal(instance, times, rng, Budget(moves=sweeps * min(instance.n_events, 500)))]
        slacks.append(instance.slack(found[-1]))
    return slacks


def run_recipe(tracker: Tracker, settings: Settings, threads: int) -> None:
    instance, basis, families = tracker.instance, None, settings.cuts or ()
    if settings.formulation != "arc" or settings.stop_after == "basis":
        basis = report_basis(tracker, settings.basis or DEFAULT_BASIS, settings.seed)
        if basis.log10_search_space == -math.inf:
            return tracker.prove_infeasible()
        if settings.stop_after == "basis":
            return None
        require_integral(basis)
    if settle_acyclic(tracker):
        return None
    if basis and settings.solver == "native":
        root = bound_at_root(tracker, np.random.default_rng(settings.seed), tracker.seconds_left, exhaustive=False)
        if settings.stop_after == "end":
            with phase(tracker.report, "branch"):
                in_parallel(
                    Tree(tracker, basis.cycles, root).explore, np.random.default_rng(settings.seed).spawn(threads)
                )
        return None
    witnesses = []
    if not all(family.built_in for family in families):
        with phase(tracker.report, "witnesses"):
            witnesses = _witnesses(instance, settings.seed)
    with phase(tracker.report, "model"):
        model = Model(instance, basis.cycles if basis else None, settings.solver or "highs", settings.seed, threads)
        model.add_rows(tracker.caps)
    with phase(tracker.report, "cuts"):
        share = 1 if settings.stop_after == "root" else 0.5
        seconds = share * tracker.seconds_left if settings.cut_seconds is None else settings.cut_seconds
        run_cut_rounds(
            model, tracker, families, np.random.default_rng(settings.seed), settings.max_cuts, seconds, witnesses
        )
    if settings.stop_after == "end" and not tracker.over:
        with phase(tracker.report, "branch"):
            model.branch(tracker)
    return None
