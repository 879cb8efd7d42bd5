"""Bounds, trade-off and conflicts on a network that is small enough to try every timetable."""

import itertools
from pathlib import Path
from statistics import mean

import pytest
from published import Published

from pespbench import plan

FILES = {
    "network.csv": "key,value\nperiod_s,360\nprecision_s,60\n",
    "lines.csv": "line,trains_per_period\nY,2\n",
    "stops.csv": "line,direction,station,run_s,max_extra_dwell_s\n"
    "X,A,a,0,0\nX,A,hub,120,60\nX,A,b,60,0\nX,B,b,0,0\nX,B,hub,60,0\nX,B,a,120,0\nY,A,c,0,0\nY,A,hub,60,0\nY,B,hub,0,0\nY,B,c,60,0\n",
    "termini.csv": "line,station,min_turn_s,departing_direction\nX,a,180,A\nX,b,180,B\nY,c,60,A\nY,hub,120,B\n",
    "changes.csv": "station,from_line,from_direction,to_line,to_direction,min_change_s,weight\n"
    "hub,X,A,Y,B,60,5\nhub,X,B,Y,B,60,4\nhub,Y,A,X,A,120,3\nhub,Y,A,X,B,60,9\n",
    "scenarios/default.toml": "[evaluation]\ntop = 2\n",
}


@pytest.fixture
def network():
    Path("net/scenarios").mkdir(parents=True)
    for name, text in FILES.items():
        Path("net", name).write_text(text)
    return Path("net")


def every_timetable(network):
    for dwell, back, out, home in itertools.product(range(2), range(6), range(3), range(3)):
        rows = [("X,A,1,a", None, 0), ("X,A,1,hub", 2, 2 + dwell), ("X,A,1,b", 3 + dwell, None)]
        rows += [("X,B,1,b", None, back), ("X,B,1,hub", back + 1, back + 1), ("X,B,1,a", back + 3, None)]
        for train, late in ((1, 0), (2, 3)):
            rows += [(f"Y,A,{train},c", None, out + late), (f"Y,A,{train},hub", out + late + 1, None)]
            rows += [(f"Y,B,{train},hub", None, home + late), (f"Y,B,{train},c", home + late + 1, None)]
        lines = [",".join([call, *("" if t is None else str(t % 6 * 60) for t in times)]) for call, *times in rows]
        Path("times.csv").write_text("\n".join(["line,direction,train,station,arrival_s,departure_s", *lines]))
        published = Published(network, Path("times.csv"))
        trains, extra_dwell, _ = published.circulation(lambda line: 0)
        waits = [
            published.mean_wait_percent(lambda change, p=published: mean(p.waits(change)), top) for top in (None, 2)
        ]
        yield sum(trains.values()), *waits, extra_dwell


def test_bounds_and_trade_off_agree_with_enumeration(network):
    found, figures = plan(network, bounds=True, trade_off=True, time_limit=600), list(every_timetable(network))
    for entry, values in zip(found.ranges, zip(*figures, strict=True), strict=True):
        assert entry.least.proven and entry.greatest.proven
        assert (entry.least.bound, entry.greatest.bound) == pytest.approx((min(values), max(values)))
    assert len(found.trade_off) > 1
    for point in found.trade_off:
        assert point.wait.proven
        assert point.wait.bound == pytest.approx(min(wait for trains, wait, *_ in figures if trains <= point.trains))


def test_a_conflict_is_minimal_and_in_the_planners_words(network, cli):
    fixed = (
        '[[fixed]]\nline = "{}"\ndirection = "A"\nstation = "{}"\nevent = "{}"\nearliest = {time}\nlatest = {time}\n'
    )
    rules = [("X", "a", "departure", 0), ("Y", "c", "departure", 60), ("X", "b", "arrival", 300)]
    Path("clash.toml").write_text("".join(fixed.format(*rule, time=rule[3]) for rule in rules))
    done = cli("plan", network, "--scenario", "clash.toml", "--time-limit", 600, "--json", "--out", "out")
    (conflict,) = done.json["conflicts"]
    assert (done.status, done.json["status"], done.json["loosened"]["status"]) == (1, "infeasible", "optimal")
    assert [rule.partition(" or")[0] for rule in conflict["rules"]] == [
        "X A has its departure at a at 0:00",
        "X A has its arrival at b at 5:00",
    ]
    assert conflict["remedies"][0] == "X A has its departure at a at 0:00 or up to 1:00 later"
    assert "cannot hold together" in Path("out/plan.html").read_text()
