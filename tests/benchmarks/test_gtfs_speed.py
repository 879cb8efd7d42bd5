import json
import subprocess
import sys

import pytest
from feeds import both_ways, write_feed
from oracles import outside
from timing import command, timed

pytestmark = pytest.mark.speed
# The peak memory is that of a process of its own.
CONVERT = """
import resource
from pespbench.cli import main
main(["convert", "feed.zip", "net", "--json"])
open("peak", "w").write(str(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss))
"""


def test_five_million_stop_times(benchmark, measured):
    """500 bus lines of 40 stops cross on a lattice, every 5 to 20 minutes all day."""
    trips = []
    for line in range(500):
        along, across = 27 * (line // 2 % 5), line // 10 * 3
        stops = [(along + k, across)[:: 1 if line % 2 else -1] for k in range(40)]
        trips += both_ways(line, stops, range(210 + line % 7, 1440, (5, 10, 10, 15, 20, 10)[line % 6]))
    write_feed("feed.zip", trips)
    run = {"capture_output": True, "text": True, "check": True}
    seconds, done = benchmark.pedantic(timed, (lambda: subprocess.run([sys.executable, "-c", CONVERT], **run),))
    made, calls = json.loads(done.stdout), sum(len(stops) for *_, stops in trips)
    with open("peak") as peak:
        megabytes = int(peak.read()) / 1024
    measured(stop_times=calls, seconds=seconds, megabytes=megabytes, stations=made["stations"], changes=made["changes"])
    assert calls >= 5_000_000 and seconds < 60 and megabytes < 2048 and len(made["lines"]) == 500
    assert "reading stop times [#" in done.stderr


@pytest.mark.parametrize("name", ["bart-2023", "caltrain-2017", "cairns-2014", "sao-paulo-2019", "berlin-2019"])
def test_a_real_feed_gets_a_plan_in_30_seconds(benchmark, measured, name):
    made = command("convert", outside("gtfs", f"{name}.zip"), "net")
    seconds, found = benchmark.pedantic(timed, (command, "plan", "net", "--time-limit", 30))
    today = found["reference"] or {}
    figures = {key: (found[key], today.get(key)) for key in ("trains", "mean_wait_percent")}
    measured(seconds=seconds, status=found["status"], kept_percent=made["kept_percent"], **figures)
    assert found["status"] in ("optimal", "feasible")
