"""The default method as a strategy: what it reads, and how it hands each independent part to a `Schedule`."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

from pespbench.core.instance import Instance
from pespbench.core.parameters import Parameters
from pespbench.core.registry import SOLVERS, Method
from pespbench.solvers.native.parameters import EngineParameters, TreeParameters
from pespbench.solvers.native.tree import settle_acyclic
from pespbench.solvers.search.parameters import AnnealParameters
from pespbench.solvers.state.messages import OptionUnused
from pespbench.solvers.state.parts import split
from pespbench.solvers.state.tracker import Tracker
from pespbench.solving.certifying.certificate_file import CertificateFile
from pespbench.solving.files.checkpoint import Checkpoint
from pespbench.solving.files.side_file import SideFile
from pespbench.solving.general_solvers import GENERAL_SOLVERS
from pespbench.solving.problem import Problem
from pespbench.solving.strategies.bases import report_basis
from pespbench.solving.strategies.default import kernels
from pespbench.solving.strategies.default.engines import Engines
from pespbench.solving.strategies.default.populations import Populations
from pespbench.solving.strategies.default.schedule import Schedule
from pespbench.solving.strategies.default.searching import Searcher
from pespbench.solving.strategies.kernels import Loader, WarmUp, load_root, load_search, stand_in
from pespbench.solving.strategies.sharing import solve_parts
from pespbench.solving.strategies.strategy import DEFAULT_BASIS, Goal, Idle, Strategy, Yields
from pespbench.solving.strategies.workspace import Workspace
from pespbench.support.arrays import Array
from pespbench.support.machine import usable_cores

P = TypeVar("P", bound=Parameters)


@dataclass(frozen=True, kw_only=True)
class DefaultMethod(Strategy):
    """Its parameters are those of the solver `native`. `recipe` can only be `tuned`, which is another name for it."""

    name = "default"
    title = "the default method"

    solver: Method | None = None
    only: str | None = None
    recipe: str | None = None
    certificate: str | None = None
    checkpoint: str | None = None

    @classmethod
    def is_asked_for(cls, options: Mapping[str, Any]) -> bool:
        return True

    def parameters(self, kind: type[P]) -> P:
        return kind.among(self.solver.parameters if self.solver else {})

    def refusals(self, unread: Mapping[str, Any]) -> Iterator[str]:
        if "max_cuts" in unread and self.solver_name == "native":
            yield "the native solver has the cycle formulation and no budget of cuts; choose highs or cbc"
        if self.certificate and (self.solver_name != "native" or self.only == "timetable"):
            yield "certificate names a file for the proof of the native solver's bound"
        if self.checkpoint and self.only == "bound":
            yield "checkpoint names a file for the search of the default method"

    def idle(self) -> Iterator[Idle]:
        if self.only == "timetable" and self.solver_name != "native":
            yield Idle("solver", "it would prove the bound, and only a timetable is asked for")
        unused = {
            "timetable": [*TreeParameters.described(), "most_cycles", "bound_share", "search_share", "first_turn"],
            "bound": ["search_share", "patience"],
        }
        for name in unused.get(self.only or "", []):
            if self.solver and name in self.solver.parameters:
                yield Idle("solver", f"only the {self.only} is asked for", name)

    def defaults(self) -> dict[str, Any]:
        return {"solver": "native", "recipe": "tuned"}

    @property
    def goal(self) -> Goal:
        return {"timetable": Goal.TIMETABLE, "bound": Goal.BOUND}.get(self.only or "", Goal.OPTIMUM)

    @property
    def yields(self) -> Yields:
        return Yields(timetable=True, bound=self.only != "timetable")

    @property
    def solver_name(self) -> str:
        return self.solver.name if self.solver else "native"

    def files(self, whole: Instance) -> list[SideFile]:
        files = super().files(whole)
        if path := self.path("checkpoint", whole.name):
            files.append(Checkpoint(path, whole))
        if path := self.path("certificate", whole.name):
            files.append(CertificateFile(path, self.reduce, by_tents=self.parameters(EngineParameters).tents))
        return files

    def warm_up(self) -> WarmUp:
        solver = stand_in(self.solver, SOLVERS, "native") if self.solver_name != "native" and self.solver else None
        rehearsal = self.rehearsal(solver=solver, only=None, recipe=None, certificate=None, checkpoint=None)
        return WarmUp((rehearsal, kernels.load_tree), heavy=(load_root, load_search))

    @property
    def optional_kernels(self) -> frozenset[Loader]:
        return kernels.OPTIONAL

    def kernels_for(self, problem: Problem) -> frozenset[Loader]:
        return kernels.needed_for(problem, self.reduction_of)

    def run(self, work: Workspace) -> None:
        work.check_tracks()
        work.begin()
        start = work.start if self.only == "bound" else work.first_timetable()
        self.solve_parts(work.tracker, start, [work.reduction.project(times) for times in work.problem.members])

    def solve_parts(self, tracker: Tracker, start: Array | None, members: list[Array]) -> None:
        """`start` and the `members` of an earlier search are feasible, but for a planner's caps."""
        if settle_acyclic(tracker):
            return
        parts = split(tracker)
        basis = cache(lambda: report_basis(tracker, DEFAULT_BASIS, self.seed))
        populations = Populations(tracker, parts, members, self.parameters(AnnealParameters), bool(self.checkpoint))
        engines = {part: Engines(self, part, basis, tracker) for part in parts}
        schedules = {part: Schedule(self, engines[part], Searcher(part, start, populations)) for part in parts}
        general = GENERAL_SOLVERS.get(self.solver_name)
        if general and tracker.seconds_left < math.inf and not any(own.can_branch for own in engines.values()):
            tracker.report(
                OptionUnused("solver", f"the instance is too large to branch on, so {general.title} never ran")
            )
        threads = usable_cores()
        workers = 1 if general else threads  # Neither HiGHS nor CBC can run twice in one process.
        solve_parts(tracker, parts, lambda part, own: schedules[part].run(own), threads, workers)
