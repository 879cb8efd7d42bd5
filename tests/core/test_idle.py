import itertools

import numpy as np
import pytest

from pespbench import Instance
from pespbench.core.cycles import cycle_periods
from pespbench.core.idle import cycles_avoiding_idle, is_idle


@pytest.mark.parametrize("seed", range(20))
def test_tensions_add_up_around_the_cycles_just_if_they_belong_to_a_timetable(seed):
    rng = np.random.default_rng(seed)
    periods = [12, *rng.choice([2, 3, 4, 6], 3).tolist()]
    rows = [(u, v, 0, 11, int(rng.random() < 0.8)) for u, v in itertools.combinations(range(4), 2)]
    instance = Instance.from_activities(rows, 12, events=range(4), event_periods=dict(enumerate(periods)))
    cycles = cycles_avoiding_idle(instance)
    matters = ~is_idle(instance)
    own = instance.activity_periods
    assert matters[cycles.activities].all()
    timetables = map(np.array, itertools.product(*map(range, periods)))
    possible = {tuple(((times[instance.head] - times[instance.tail]) % own)[matters]) for times in timetables}
    for tension in rng.integers(own, size=(100, len(own))):
        adds_up = not np.any(cycles.signed_total(tension) % cycle_periods(instance, cycles))
        assert adds_up == (tuple(tension[matters]) in possible)
