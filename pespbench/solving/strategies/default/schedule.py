"""When the threads of the default method search, and when they prove.

An instance of small treewidth is solved by elimination. On any other small one, a brief search goes first, and then
all threads branch. They take turns at searching if the proof will not end soon, and give the rest to one long search if
it will not end in time.

On a large instance, where branching is hopeless, the first thread spends a share of the time on the bound and then
joins the search. Whenever the search stands still and the bound does not, it goes back to the bound.
"""

from __future__ import annotations

import time
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from pespbench.solvers.native.node_queue import Rivals
from pespbench.solvers.native.parameters import ScheduleParameters
from pespbench.solving.strategies.default.bounding import Bounder
from pespbench.solving.strategies.default.engines import Engines
from pespbench.solving.strategies.default.neighbourhoods import Neighbourhoods
from pespbench.solving.strategies.default.searching import Relief, Searcher
from pespbench.solving.strategies.default.threads import Worker, in_team
from pespbench.solving.strategies.default.turns import GROWTH, LONGEST_TURN_SECONDS, Turns

if TYPE_CHECKING:
    from pespbench.solving.strategies.default.method import DefaultMethod

_INSTANT_SECONDS = 0.1  # An elimination that takes less goes before all else, since branching would seldom beat it.
_OPEN_ENDED_SECONDS = 3600.0  # A search without a time limit runs for so long.
_BRIEF_SHARE = 0.1  # A search before branching takes at most this share of the time.
# Before branching on offsets, the search makes so many sweeps for each cycle to find a cutoff, and at most so many.
_BRIEF_SWEEPS_PER_CYCLE = 40
_BRIEF_SWEEPS = 3000
_TOKEN_SWEEPS = 10  # Before branching on the skeleton it makes so few, since that tree is often quicker.
_QUICK_ROOT_CYCLES = 150  # With more cycles the root takes so long that a real search goes first.
_SEARCH_SECONDS_PER_CYCLE = 1e-3  # That search runs for so long.
_RESTART_SECONDS_PER_CYCLE = 4e-3  # A search from scratch runs for so long.
_WAITING_SECONDS = 0.15  # A thread waits so long for the root before it searches, which competes for the interpreter.
_BOUND_PATIENCE = 0.15  # The bound gets another turn when the search has not gained for this share of its time.


class Schedule:
    """The default method on one part. When it is run again, it goes on with the same tree and population."""

    def __init__(self, method: DefaultMethod, engines: Engines, searcher: Searcher) -> None:
        self._only = method.only
        self._parameters = method.parameters(ScheduleParameters)
        self._engines = engines
        self._searcher = searcher
        self._tracker = engines.tracker
        self._rng = np.random.default_rng(method.seed)
        self._turns = Turns(self._tracker, self._parameters)
        self._branches = engines.can_branch and method.only != "timetable"

    def run(self, threads: int) -> None:
        self._engines.eliminate_within(_INSTANT_SECONDS if self._branches else _OPEN_ENDED_SECONDS)
        if not self._tracker.over:
            in_team(self._tracker, threads, self._rng, self._work)

    def _work(self, worker: Worker) -> None:
        """What one thread does, from the start to the end."""
        engines = self._engines
        if self._branches:
            self._search_briefly(worker)
            if engines.is_native:
                self._take_turns(worker)
            elif worker.leads:
                engines.prove_to_the_end(worker.rng)
        elif self._only != "timetable" and worker.leads:
            self._bound_at_root(worker)
        if self._only != "bound":
            self._search(worker, _OPEN_ENDED_SECONDS)
        if worker.leads and not self._only and not engines.can_branch:  # There is no limit, or nothing to search.
            engines.prove_to_the_end(worker.rng)

    def _seconds(self, share: float) -> float:
        return share * min(self._tracker.seconds_left, 1e9)

    def _search_briefly(self, worker: Worker) -> None:
        """Its moves are so short that threads queue for the interpreter, so only one makes them.

        Our tree on the offsets takes each cutoff as it comes, so the last thread searches while the others branch.
        """
        engines = self._engines
        on_skeleton = engines.is_native and engines.tents.for_branching
        on_offsets = engines.is_native and not on_skeleton
        sweeps = _TOKEN_SWEEPS if on_skeleton else min(_BRIEF_SWEEPS, _BRIEF_SWEEPS_PER_CYCLE * engines.cycles)
        if worker.is_last if on_offsets else worker.leads:
            self._searcher.briefly(worker.rng, self._seconds(_BRIEF_SHARE), sweeps)

    def _bound_at_root(self, worker: Worker) -> None:
        """Raise the bound for its share of the time. If it still rises then, search with pauses for it."""
        threads = worker.team_size if self._only else 1
        with closing(Bounder(self._tracker, self._engines.tents, worker.rng, threads)) as bounder:
            still_rises = bounder.advance(self._seconds(1 if self._only else self._parameters.bound_share))
            if still_rises and not self._only:
                self._search(worker, _OPEN_ENDED_SECONDS, (_BOUND_PATIENCE, bounder.advance))

    def _search(self, worker: Worker, seconds: float, *reliefs: Relief) -> None:
        self._searcher.go_on(worker.rng, self._searcher.budget(seconds), [*reliefs, *self._neighbourhoods(worker)])

    def _neighbourhoods(self, worker: Worker) -> list[Relief]:
        if not self._engines.tents.for_branching:
            return []
        polish = partial(self._searcher.polish, Neighbourhoods(self._tracker), worker.rng)
        return [(self._parameters.patience, polish)]

    def _take_turns(self, worker: Worker) -> None:
        """Branch, and search in between for as long as `Turns` says. The search knows no caps."""
        tracker = self._tracker
        searches = self._only is None and not len(tracker.caps)
        self._await_root(worker, searches)
        trees = self._engines.trees
        began = time.time()
        seconds = self._parameters.first_turn
        while trees and trees.is_open and not tracker.over:
            self._prove_for_a_turn(worker, trees, seconds)
            if worker.leads:
                self._engines.eliminate_within(time.time() - began)
            if searches and self._turns.proof_is_hopeless:
                self._search_to_the_end(worker, trees)
            elif searches and (ratio := self._turns.search_ratio(self._engines.tree_finds_timetables)):
                self._search_for_a_turn(worker, ratio * seconds)
            seconds = min(GROWTH * seconds, LONGEST_TURN_SECONDS)

    def _prove_for_a_turn(self, worker: Worker, trees: Rivals, seconds: float) -> None:
        bound = self._tracker.bound
        with self._tracker.branching():
            trees.explore(worker.rng, seconds)
        if worker.leads:
            self._turns.after_proving(bound, seconds)

    def _search_to_the_end(self, worker: Worker, trees: Rivals) -> None:
        """The tree gets a turn while the search stands still. The search ends early if a proof comes within reach."""
        budget = self._searcher.budget(self._tracker.seconds_left, lambda: not self._turns.proof_is_hopeless)
        proving = (_BOUND_PATIENCE, partial(self._prove_for_a_turn, worker, trees))
        self._searcher.go_on(worker.rng, budget, [proving, *self._neighbourhoods(worker)])

    def _search_for_a_turn(self, worker: Worker, seconds: float) -> None:
        value = self._tracker.value
        if self._turns.search_restarts:
            count = max(1, round(seconds / (_RESTART_SECONDS_PER_CYCLE * self._engines.cycles)))
            self._searcher.from_scratch(worker.rng, seconds, count)
        else:
            self._search(worker, seconds)
        if worker.leads:
            self._turns.after_searching(value)

    def _await_root(self, worker: Worker, searches: bool) -> None:
        """The leading thread solves the root, and the others search if that takes long."""
        engines = self._engines
        if worker.leads:
            if searches and engines.cycles > _QUICK_ROOT_CYCLES and not engines.trees:
                self._search(worker, min(_SEARCH_SECONDS_PER_CYCLE * engines.cycles, self._seconds(_BRIEF_SHARE)))
            if not self._tracker.over:
                engines.solve_root(worker.rng)
            worker.root_solved.set()
        while not worker.root_solved.wait(_WAITING_SECONDS if searches else None):
            budget = self._searcher.budget(1.0, worker.root_solved.is_set)
            self._searcher.go_on(worker.rng, budget, self._neighbourhoods(worker))
