import math
from types import SimpleNamespace

import pytest

from pespbench.solvers.native.parameters import ScheduleParameters
from pespbench.solving.strategies.default.turns import GROWTH, Turns


def after_three_turns(gain, seconds_left):
    """The gap is then 1000."""
    tracker = SimpleNamespace(value=1000 + 3 * gain, bound=0, seconds_left=seconds_left)
    turns = Turns(tracker, parameters := ScheduleParameters())
    for number in range(3):
        tracker.bound += gain
        turns.after_proving(tracker.bound - gain, parameters.first_turn * GROWTH**number)
        turns.after_searching(tracker.value)
    return turns


@pytest.mark.parametrize(
    ("gain", "seconds_left", "is_hopeless", "beside_tents", "beside_offsets"),
    [(200, 60, False, 0, 0), (125, 60, False, 0.05, 0.3), (125, 5, True, 0.3, 0.3), (10, math.inf, False, 0.3, 0.3)],
)
def test_the_search_gets_what_the_forecast_leaves(gain, seconds_left, is_hopeless, beside_tents, beside_offsets):
    turns = after_three_turns(gain, seconds_left)
    assert turns.proof_is_hopeless == is_hopeless
    assert (turns.search_ratio(True), turns.search_ratio(False)) == (beside_tents, beside_offsets)


def test_a_thread_that_is_ahead_of_the_first_forecast_goes_on_proving():
    turns = Turns(SimpleNamespace(value=1000, bound=0, seconds_left=60), ScheduleParameters())
    assert turns.search_ratio(False) == 0 and not turns.proof_is_hopeless
