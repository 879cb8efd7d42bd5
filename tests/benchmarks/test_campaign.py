"""100,000 solves against exact enumeration: about 50 minutes on two cores."""

from concurrent.futures import ThreadPoolExecutor

import campaign
import pytest

pytestmark = pytest.mark.speed
INSTANCES = -(-100_000 // len(campaign.METHODS))


def test_no_fault_in_100000_solves(benchmark, measured):
    with ThreadPoolExecutor(2) as threads:
        found = benchmark.pedantic(lambda: [f for some in threads.map(campaign.faults, range(INSTANCES)) for f in some])
    measured(solves=INSTANCES * len(campaign.METHODS), faults=len(found))
    assert found == []
