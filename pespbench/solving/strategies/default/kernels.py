"""The kernels of the default method that only some instances need. They take as long to compile as all the rest."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import islice

import numpy as np

from pespbench.bases.trees import mst_heavy
from pespbench.presolve.exact import Reduction
from pespbench.presolve.skeleton import skeleton_of
from pespbench.solvers.native.elimination import Elimination
from pespbench.solvers.native.root import bound_at_root
from pespbench.solvers.native.short_cycles import FEW_EVENTS
from pespbench.solvers.native.tents.applicability import TentChoice
from pespbench.solvers.native.tents.relaxation import Relaxation
from pespbench.solvers.native.tents.rounding import rounded, shift_costs
from pespbench.solvers.native.tree import Tree
from pespbench.solvers.search.anneal import may_solve_lps
from pespbench.solvers.state.parts import split
from pespbench.solving.problem import NoTimetable, Problem
from pespbench.solving.strategies.kernels import Loader, load_linprog, load_offsets_lp, load_paths, sample_tracker
from pespbench.support.callbacks import ignore
from pespbench.support.jit.draws import random_state

# An instance with more activities gets all kernels unseen, since no limit holds while it is looked at.
_LOOKED_AT = 2000


def _sample_tree(rng: np.random.Generator) -> Tree:
    tracker = sample_tracker()
    return Tree(tracker, mst_heavy(tracker.instance, rng), bound_at_root(tracker, rng, math.inf, quickly=True))


def load_tree() -> None:
    """The tree on the offsets, which a rehearsal may end before."""
    _sample_tree(np.random.default_rng(0))


def load_simplex() -> None:
    """What that tree needs at its leaves. Most proofs reach none, since they begin with a good timetable."""
    load_linprog()
    rng = np.random.default_rng(0)
    _sample_tree(rng).queue.explore(rng)


def load_tents() -> None:
    tracker = sample_tracker()
    rng = np.random.default_rng(0)
    skeleton = skeleton_of(tracker.scaled)
    lp = Relaxation(tracker, skeleton)
    _, last = islice(lp.rounds(lp.root, [rng]), 2)
    skeleton.lift(rounded(skeleton, shift_costs(skeleton.cost), last.by_period, random_state(rng)))


def load_elimination() -> None:
    Elimination(sample_tracker()).solve()


OPTIONAL: frozenset[Loader] = frozenset({load_tents, load_elimination, load_paths, load_offsets_lp, load_simplex})


def needed_for(problem: Problem, reduction_of: Callable[[Problem], Reduction]) -> frozenset[Loader]:
    if problem.instance.n_activities > _LOOKED_AT or problem.certifies:
        return OPTIONAL
    try:
        parts = split(problem.tracker_of(reduction_of(problem), ignore, math.inf))
    except NoTimetable:
        return frozenset()
    needed: set[Loader] = {load_simplex}
    for part in parts:
        if TentChoice(part.tracker).for_branching:
            needed.add(load_tents)
        if Elimination(part.tracker).seconds < math.inf:
            needed.add(load_elimination)
        if part.tracker.instance.n_events > FEW_EVENTS:
            needed.add(load_paths)
        if may_solve_lps(part.tracker.instance):
            needed.add(load_offsets_lp)
    return frozenset(needed)
