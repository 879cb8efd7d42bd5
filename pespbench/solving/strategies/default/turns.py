"""How the default method shares a core between proof and search: it goes to the side that is still moving.

A tree's bound rises about evenly with the logarithm of its time. So the gain of its last turns forecasts how many more
it needs, if each is longer than the last by a factor.
"""

from __future__ import annotations

import math

from pespbench.solvers.native.parameters import ScheduleParameters
from pespbench.solvers.state.tracker import Tracker

GROWTH = 1.5  # Each turn is so many times as long as the last.
LONGEST_TURN_SECONDS = 300.0
_TURNS_TO_THE_END = 6  # A proof keeps the core if it needs at most so many turns.
_TURNS_IN_SIGHT = 14  # It keeps nearly all of it up to so many, if its tree finds good timetables by itself.
_TURNS_TO_FAR = 20  # Beside a proof that needs more turns, a search that stands still gets a second chance.
_HOPELESS = 2.0  # A proof is given up if it needs so many times the turns for which there is time.
_LEAST_GAIN = 5e-4  # A search stands still if a turn gains less than this share of the objective.
# A search gets so many seconds for each of the proof's: if it stands still, and beside a proof that is in sight.
_AT_REST = 0.3
_BESIDE_A_PROOF = 0.05


class Turns:
    """The forecast for one part. The leading thread tells it of each turn, and all threads follow it."""

    def __init__(self, tracker: Tracker, parameters: ScheduleParameters) -> None:
        self._while_moving = parameters.search_share / (1 - parameters.search_share)
        self._tracker = tracker
        self._still_turns = 0
        self._has_searched = False
        self._proving_seconds = parameters.first_turn / (GROWTH - 1)  # With this start, they too grow by the factor.
        self._gains: list[float] = []

    def after_proving(self, bound_before: int, seconds: float) -> None:
        turns = math.log(1 + seconds / self._proving_seconds, GROWTH)
        self._proving_seconds += seconds
        self._gains.append((self._tracker.bound - bound_before) / max(turns, 1))

    def after_searching(self, value_before: float) -> None:
        has_moved = self._tracker.value < (1 - _LEAST_GAIN) * value_before
        self._still_turns = 0 if has_moved else self._still_turns + 1
        self._has_searched = True

    def _needs_at_most(self, turns: float, looking_back: int = 1) -> bool:
        """Whether the proof would end in so many turns, by the best of its last few."""
        return self._tracker.value - self._tracker.bound <= turns * max(self._gains[-looking_back:], default=0)

    @property
    def _turns_left(self) -> float:
        return math.log(1 + max(self._tracker.seconds_left, 0) / self._proving_seconds, GROWTH)

    def search_ratio(self, tree_finds_timetables: bool) -> float:
        """The search's seconds for each of the proof's."""
        # A thread can end its first turn before the leading one has made a forecast.
        if not self._gains or self._needs_at_most(_TURNS_TO_THE_END):
            return 0.0
        if tree_finds_timetables and self._needs_at_most(min(_TURNS_IN_SIGHT, self._turns_left + 1), looking_back=2):
            return min(_BESIDE_A_PROOF, self._while_moving)
        chances = 1 if self._needs_at_most(_TURNS_TO_FAR) else 2
        return self._while_moving if self._still_turns < chances else min(_AT_REST, self._while_moving)

    @property
    def proof_is_hopeless(self) -> bool:
        """Whether it will not end in time. One long search then ends better than many turns do."""
        is_known = self._has_searched and len(self._gains) > 1 and self._tracker.seconds_left < math.inf
        return is_known and not self._needs_at_most(_HOPELESS * self._turns_left, looking_back=2)

    @property
    def search_restarts(self) -> bool:
        """A search that stands still is caught in one arrangement of the lines. Every other turn then starts anew."""
        return self._still_turns % 2 == 1
