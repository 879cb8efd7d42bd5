"""A recipe as a strategy: which options shape its model, and which of them can have an effect together."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pespbench.core.instance import Instance
from pespbench.core.registry import BASES, CUTS, SEARCHES, SOLVERS, Method
from pespbench.cuts.exact import exact_candidates
from pespbench.cuts.in_tree import CutBudget, TreeSeparator
from pespbench.cuts.separating import Families
from pespbench.solvers.mip.formulation import Formulation
from pespbench.solvers.mip.formulations import FORMULATIONS
from pespbench.solvers.native.parameters import TreeParameters
from pespbench.solvers.state.messages import phase
from pespbench.solving.certifying.certificate_file import CertificateFile
from pespbench.solving.files.side_file import SideFile
from pespbench.solving.general_solvers import GENERAL_SOLVERS, MIP_SOLVERS
from pespbench.solving.strategies.bases import OnABasis
from pespbench.solving.strategies.kernels import (
    FOR_SEARCHES,
    GUIDES,
    WarmUp,
    load_offsets_lp,
    load_search,
    sample_network,
    stand_in,
)
from pespbench.solving.strategies.recipes.named import DEFAULT_MIP_SOLVER
from pespbench.solving.strategies.recipes.pipeline import Pipeline, search_first
from pespbench.solving.strategies.recipes.tuned import search_for_start
from pespbench.solving.strategies.strategy import DEFAULT_BASIS, REHEARSAL_MOVES, Goal, Idle, Yields
from pespbench.solving.strategies.workspace import Workspace

_DEFAULT_FORMULATION = "cycle"
_REHEARSAL_CUTS = 20  # A recipe with a limit on its cuts rehearses with this one, which spares most rounds.


@dataclass(frozen=True, kw_only=True)
class Recipe(OnABasis):
    name = "recipe"
    title = "a recipe"

    formulation: str | None = None
    cuts: tuple[Method, ...] | None = None
    max_cuts: int | None = None
    cut_seconds: float | None = None
    cuts_at: str | None = None
    solver: Method | None = None
    search: Method | None = None
    moves: int | None = None
    stop_after: str = "end"
    recipe: str | None = None
    certificate: str | None = None

    @classmethod
    def is_asked_for(cls, options: Mapping[str, Any]) -> bool:
        """Any option that shapes the model asks for one, and so does a solver that the default method cannot use."""
        if options.keys() & {"basis", "cuts", "formulation", "cuts_at", "stop_after"}:
            return True
        solver = options.get("solver")
        return solver is not None and solver.name != "native" and solver.label not in MIP_SOLVERS

    @property
    def chosen_solver(self) -> Method:
        return self.solver or SOLVERS.choose(DEFAULT_MIP_SOLVER)

    @property
    def chosen_formulation(self) -> type[Formulation]:
        return FORMULATIONS[self.formulation or _DEFAULT_FORMULATION]

    @property
    def chosen_cuts(self) -> tuple[Method, ...]:
        if self.cuts is None and self.solver_name == "native":
            return (CUTS.choose("flip"),)
        return self.cuts or ()

    @property
    def cuts_in_tree(self) -> bool:
        return self.cuts_at == "tree" if self.cuts_at else self.solver_name not in GENERAL_SOLVERS

    @property
    def has_tuned_root(self) -> bool:
        """Whether the native solver finds the root's cuts for a general solver."""
        return self.recipe == "tuned" and bool(self.cuts) and self.max_cuts is None

    def refusals(self, unread: Mapping[str, Any]) -> Iterator[str]:
        name = self.solver_name
        general = GENERAL_SOLVERS.get(name)
        if "only" in unread:
            yield "'only' is for the default method; with a basis, cuts or such a solver, use stop_after"
        if name == "native" and (self.chosen_formulation.name != "cycle" or self.max_cuts is not None):
            yield "the native solver has the cycle formulation and no budget of cuts; choose highs or cbc"
        if self.cuts_at == "tree" and general and not general.takes_cuts_in_tree:
            yield f"{general.title} has no callback for cuts in its tree; choose cbc, scip, gurobi or native"
        if self.cuts_at == "tree" and general and self.cuts is None:
            yield "cuts_at=tree needs cuts, such as flip"
        shapes_model = self.formulation or self.cuts_at or self.cut_seconds is not None or self.stop_after == "root"
        if shapes_model and not self.chosen_solver.built_in:
            yield f"the solver {name} has its own model, and takes no formulation, cuts_at or root"
        if self.certificate and (name != "native" or [family.name for family in self.chosen_cuts] != ["flip"]):
            yield "certificate names a file for the proof of the native solver's bound, with flip cuts alone"

    def idle(self) -> Iterator[Idle]:
        if not self.search:
            yield Idle("moves", "there is no search")
        if not self.chosen_formulation.needs_basis:
            yield Idle("basis", f"the {self.formulation} formulation has no basis")
        if not self.chosen_cuts:
            yield from (Idle(option, "there are no cuts") for option in ("max_cuts", "cut_seconds", "cuts_at"))
        if self.solver_name == "native":
            yield Idle("cut_seconds", "the native solver's root ends when its cuts run dry")
            for name in self.chosen_solver.parameters.keys() - TreeParameters.described():
                yield Idle("solver", "it is a parameter of the default method, and this is a recipe", name)
        if self.stop_after == "root":
            yield from self._idle_before_branching()

    def _idle_before_branching(self) -> Iterator[Idle]:
        reason = "the run stops before the solver branches"
        yield Idle("cuts_at", reason)
        yield from (Idle("solver", reason, name) for name in self.chosen_solver.parameters)
        if self.solver_name in GENERAL_SOLVERS.keys() - {DEFAULT_MIP_SOLVER}:
            if self.has_tuned_root:
                yield Idle("solver", f"{reason}, and the root is the native solver's")
            elif self.solver_name not in MIP_SOLVERS:
                yield Idle("solver", f"{reason}, and HiGHS solves the root")

    def defaults(self) -> dict[str, Any]:
        return {
            "basis": DEFAULT_BASIS,
            "formulation": _DEFAULT_FORMULATION,
            "cuts": ",".join(family.label for family in self.chosen_cuts) or "none",
            "cuts_at": "tree" if self.cuts_in_tree else "root",
            "solver": DEFAULT_MIP_SOLVER,
        }

    def identity(self) -> dict[str, Any]:
        """The recipe `paper` does no more than set other options."""
        return {name: value for name, value in super().identity().items() if (name, value) != ("recipe", "paper")}

    @property
    def goal(self) -> Goal:
        return Goal.ROOT if self.stop_after == "root" else Goal.OPTIMUM

    @property
    def yields(self) -> Yields:
        timetable = self.stop_after == "end" or self.searches
        return Yields(basis=self.chosen_formulation.needs_basis, timetable=timetable, bound=True)

    @property
    def searches(self) -> bool:
        return self.search is not None

    @property
    def solver_name(self) -> str:
        return self.chosen_solver.name

    @property
    def needs_witnesses(self) -> bool:
        return not all(method.built_in for method in (*self.chosen_cuts, self.chosen_solver))

    def files(self, whole: Instance) -> list[SideFile]:
        path = self.path("certificate", whole.name)
        return [*super().files(whole), *([CertificateFile(path, self.reduce, by_tents=False)] if path else [])]

    def warm_up(self) -> WarmUp:
        families = _stand_in_families(self)
        rehearsal = self.rehearsal(
            basis=self.basis and stand_in(self.basis, BASES, "mst-span"),
            cuts=families,
            solver=self.solver and stand_in(self.solver, SOLVERS, DEFAULT_MIP_SOLVER),
            search=self.search and stand_in(self.search, SEARCHES, "anneal"),
            moves=REHEARSAL_MOVES,
            max_cuts=self.max_cuts and _REHEARSAL_CUTS,
            cut_seconds=None,
            certificate=None,
        )
        warm_up = WarmUp((rehearsal, _SeparatorLoader(families)) if self.cuts else (rehearsal,))
        if self.solver_name == "native" or self.search or self.recipe == "tuned":
            warm_up += FOR_SEARCHES
        if self.needs_witnesses or (self.solver_name == "native" and self.stop_after == "end"):
            warm_up += WarmUp((load_search, load_offsets_lp))
        if not all(method.built_in for method in (self.basis, self.solver) if method):
            warm_up += GUIDES
        return warm_up

    @property
    def ends_by_itself(self) -> bool:
        return True

    def run(self, work: Workspace) -> None:
        work.check_tracks()
        work.begin()
        if self.search:
            search_first(work, self.search, self.moves)
        elif self.recipe == "tuned":
            work.first_timetable()
            with phase(work.report, "search"):
                search_for_start(work.tracker, work.rng)
        Pipeline(self, work).run()


def _stand_in_families(recipe: Recipe) -> tuple[Method, ...]:
    return (CUTS.choose("flip"),) if recipe.needs_witnesses else recipe.chosen_cuts


@dataclass(frozen=True)
class _SeparatorLoader:
    """Loads the ways to find cuts that a tiny instance may do without."""

    families: tuple[Method, ...]

    def __call__(self) -> None:
        instance = sample_network()
        slack = np.zeros(instance.n_activities)
        rng = np.random.default_rng(0)
        TreeSeparator(instance, Families(self.families), CutBudget(), rng, lambda *_: None).separate(slack)
        if any(family.name == "flip" for family in self.families):
            exact_candidates(instance, slack, rng)
