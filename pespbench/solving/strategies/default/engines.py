"""The choice of engine for one part's proof: elimination, a tree on the skeleton or on offsets, or a MIP solver."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

from numpy.random import Generator

from pespbench.bases.basis import Basis
from pespbench.core.cycles import Cycles
from pespbench.core.graph import cyclomatic_number, graph_of
from pespbench.core.idle import cycles_avoiding_idle, is_idle
from pespbench.core.registry import SOLVERS
from pespbench.cuts.cut import Cuts
from pespbench.cuts.in_tree import CutBudget
from pespbench.cuts.separating import Families
from pespbench.solvers.adapters.general import GeneralRun
from pespbench.solvers.mip.cut_loop import run_cut_rounds
from pespbench.solvers.mip.formulations.cycle import CycleFormulation
from pespbench.solvers.mip.model import Model
from pespbench.solvers.native.elimination import Elimination
from pespbench.solvers.native.node_queue import NodeQueue, Rivals
from pespbench.solvers.native.parameters import EngineParameters, TreeParameters
from pespbench.solvers.native.primal import search_beside_tree
from pespbench.solvers.native.root import bound_at_root
from pespbench.solvers.native.tents.applicability import TentChoice
from pespbench.solvers.native.tents.tree import TentTree
from pespbench.solvers.native.tree import Tree
from pespbench.solvers.run import Setup
from pespbench.solvers.search.oscillation import is_crowded
from pespbench.solvers.state.messages import phase
from pespbench.solvers.state.parts import Part
from pespbench.solvers.state.tracker import Tracker
from pespbench.solving.strategies.bases import basis_of_part
from pespbench.solving.strategies.recipes.branching import call_general_solver

if TYPE_CHECKING:
    from pespbench.solving.strategies.default.method import DefaultMethod

_ROUNDING = 1e-9  # A gap below this share of the objective is too small for the floats of a tree.


class Engines:
    """The means of proof for one part. `whole_basis` builds the basis of the `whole` instance, once for all parts.

    Attributes:
        can_branch: Whether the part is small enough for a tree.
        is_native: Whether the proof is ours, and not that of HiGHS or CBC.
        trees: The open nodes, once the root is solved.
    """

    def __init__(self, method: DefaultMethod, part: Part, whole_basis: Callable[[], Basis], whole: Tracker) -> None:
        self._method = method
        self._part = part
        self._whole_basis = whole_basis
        # An instance with own periods that tents certify has not been given a sharp forest.
        self._has_basis = not (whole.certified_grid and whole.instance.event_periods)
        self._allowed = method.parameters(EngineParameters)
        self.tracker = part.tracker
        self.cycles = cyclomatic_number(graph_of(part.tracker.instance))
        self.tents = TentChoice(part.tracker, self._allowed.tents)
        most = self._allowed.most_cycles
        self.can_branch = self.cycles <= most or self.tents.cycles_left <= most
        self.is_native = method.solver_name == "native"
        self.trees: Rivals | None = None

    @cached_property
    def _elimination(self) -> Elimination:
        return Elimination(self.tracker)

    @cached_property
    def tree_finds_timetables(self) -> bool:
        """Whether its LP rounds to good timetables. On crowded tracks it seldom rounds to a feasible one.

        There, dives in the tree and repairs of the LP's times both do worse than the annealing in the same time.
        """
        return self.is_native and self.tents.for_branching and not is_crowded(self.tracker.instance)

    def eliminate_within(self, seconds: float) -> None:
        """Solve by elimination if that is forecast to take at most so long.

        It has no certificate. If one is asked for, it only closes a gap that is too small for the tree's floats.
        """
        tracker = self.tracker
        spoils_certificate = tracker.certifies and tracker.bound < (1 - _ROUNDING) * tracker.value
        is_wanted = self._allowed.elimination and self.is_native and not spoils_certificate and not tracker.over
        if is_wanted and self._elimination.seconds <= min(seconds, tracker.seconds_left / 2) < math.inf:
            if self._method.only != "timetable":
                self._report_basis()
            with phase(tracker.report, "eliminate"):
                if not self.trees:
                    tracker.report_round({}, 0.0)
                self._elimination.solve()
                if not self.trees:  # All that it has proven counts as the root's bound.
                    tracker.report_round({}, tracker.objective.ceiling)

    def solve_root(self, rng: Generator) -> Rivals:
        """Solve the root unless that is done, and return its tree, or two."""
        self.trees = self.trees or self._new_trees(rng)
        return self.trees

    def _new_trees(self, rng: Generator) -> Rivals:
        tracker = self.tracker
        self._report_basis()
        if not self.tents.for_branching:
            return Rivals(self._tree_on_offsets(rng))
        on_skeleton = TentTree(tracker, self.tents.skeleton, rng, self._method.parameters(TreeParameters)).queue
        if tracker.over or not self.tents.need_a_rival:
            return Rivals(on_skeleton)
        with tracker.past_the_root():
            return Rivals(on_skeleton, self._tree_on_offsets(rng))

    def _tree_on_offsets(self, rng: Generator) -> NodeQueue[Any]:
        tracker = self.tracker
        cycles = self._part.own_cycles(self._whole_basis().cycles)
        if tracker.instance.event_periods and is_idle(tracker.instance).any():
            # Most cycles of a sharp basis may have to pass idle activities, and the tree needs others to branch on.
            cycles = Cycles.join([cycles, cycles_avoiding_idle(tracker.instance)])
        heuristic = search_beside_tree if self._method.only else None  # Otherwise the search has turns of its own.
        root = bound_at_root(tracker, rng, tracker.seconds_left / 4, quickly=not tracker.certifies)
        return Tree(tracker, cycles, root, None, heuristic, self._method.parameters(TreeParameters)).queue

    def _report_basis(self) -> None:
        """Build the basis for the figures of the result, even if the engine needs none."""
        if self._has_basis:
            self._whole_basis()

    def prove_to_the_end(self, rng: Generator) -> None:
        """Branch on this thread alone, with no pause for the search."""
        if self.tracker.over:
            return
        if self.is_native:
            with self.tracker.branching():
                self.solve_root(rng).explore(rng)
        else:
            self._prove_by_mip_solver(rng)

    def _prove_by_mip_solver(self, rng: Generator) -> None:
        """Flip cuts at the root, and then the tree of HiGHS or CBC."""
        tracker = self.tracker
        seed = self._method.seed
        basis = basis_of_part(self._whole_basis(), self._part)
        solver = SOLVERS.choose(self._method.solver_name)
        families = Families.flip_alone()
        with phase(tracker.report, "cuts"):
            model = Model(CycleFormulation(tracker.scaled, basis.cycles, tracker.caps), solver.name, seed)
            cuts = run_cut_rounds(model, tracker, families, rng, seconds=tracker.seconds_left / 4).cuts
        logs = self._method.solver_log is not None
        setup = Setup(lambda: basis, families, CutBudget(), cuts_in_tree=False, logs=logs, seed=seed, threads=1)
        formulation = CycleFormulation(tracker.scaled, basis.cycles, Cuts.join([tracker.caps, cuts]))
        defaults = {"mip_pscost_minreliable": 1} if solver.name == "highs" else None
        call_general_solver(solver, GeneralRun(tracker, setup, formulation), defaults)
