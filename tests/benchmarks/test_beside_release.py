"""Today's code and the release take turns, so that a busy machine hits both alike."""

import itertools
from functools import partial
from pathlib import Path

import pytest
from oracles import outside
from scipy.stats import gmean
from timing import command, timed

from pespbench import load
from pespbench.bench.instance_lookup import InstanceLookup
from pespbench.bench.suites import read_suite
from pespbench.bench.verdicts.statistics import paired_ratio

pytestmark = pytest.mark.speed
NO_SLOWER = 1.05


def both(measure, release, turn):
    """Today's figure and the release's. Who goes first alternates."""
    figures = {code: measure(code) for code in (None, release)[:: 1 if turn % 2 else -1]}
    return figures[None], figures[release]


def commands_in_turns(release, commands):
    """The geometric mean of today's seconds and of the release's. The first command only compiles."""
    pairs = [
        both(lambda code, words=words: timed(command, *words(code), code=code)[0], release, k)
        for k, words in enumerate(commands)
    ]
    return gmean(pairs[1:])


def test_a_seed_gives_the_same_bases_and_cuts(benchmark, release):
    def answers(code):
        bases = [command("bases", "berlin", "--seed", seed, code=code) for seed in range(2)]
        flags = itertools.product(("highs", "native"), ("cycle,change-cycle", "flip"), range(2))
        roots = [
            command(*("solve", "berlin", "--relax", 98, "--stop-after", "root", "--solver", solver), *more, code=code)
            for solver, cuts, seed in flags
            for more in [("--cuts", cuts, "--seed", seed, *(("--max-cuts", 200) if solver == "highs" else ()))]
        ]
        return [basis | {"seconds": 0} for own in bases for basis in own], [root["rounds"] for root in roots]

    assert benchmark.pedantic(answers, (None,)) == answers(release)


def test_the_first_solve_after_an_install(benchmark, measured, release, monkeypatch):
    def first(code, turn):
        monkeypatch.setenv("NUMBA_CACHE_DIR", str(Path(f"cache-{turn}-{bool(code)}").absolute()))
        return timed(command, "solve", "berlin", code=code)[0]

    today, released = benchmark.pedantic(lambda: gmean([both(partial(first, turn=k), release, k) for k in range(8)]))
    measured(today=today, release=released, ratio=today / released)
    assert today <= NO_SLOWER * released


def test_the_whole_command_on_berlin(benchmark, measured, release):
    commands = [lambda code, seed=seed: ("solve", "berlin", "--seed", seed) for seed in range(13)]
    today, released = benchmark.pedantic(commands_in_turns, (release, commands))
    measured(today=today, release=released, ratio=today / released)
    assert today <= 0.7 * released


def test_a_run_that_stops_after_its_basis(benchmark, measured, release):
    Path("e.toml").write_text(f'instances = "berlin"\nbasis = "mst-span"\nstop_after = "basis"\nseed = {[*range(600)]}')
    commands = [lambda code, k=k: ("run", "e.toml", "--jobs", 1, "--out", f"{k}-{bool(code)}") for k in range(7)]
    today, released = benchmark.pedantic(commands_in_turns, (release, commands))
    measured(milliseconds=today, release=released, ratio=today / released)
    assert today <= NO_SLOWER * released


def members_of(suite):
    return [member.instance for member in read_suite(suite, InstanceLookup([outside("pesplib")])).members]


@pytest.mark.parametrize("suite", ["standard", "pesplib"])
def test_proofs(benchmark, measured, in_turns, suite):
    """By the test that `compare` uses."""
    seeds = range(3 if suite == "standard" else 2)
    solves = [(one, {"seed": seed, "shuffle": True, "threads": 2}) for seed in seeds for one in members_of(suite)]
    today, released = benchmark.pedantic(in_turns, (solves,))
    ratio = paired_ratio(today["seconds"].to_numpy(), released["seconds"].to_numpy(), today["instance"].to_numpy(), 1)
    family = today["instance"].str.split("-").str[0] if suite == "standard" else [suite] * len(today)
    families = (today["seconds"] / released["seconds"]).groupby(family).agg(gmean)
    measured(ratio=ratio.value, interval=ratio.interval, today=today["seconds"].sum(), **families)
    assert set(today["status"]) == {"optimal"} and today["objective"].equals(released["objective"])
    assert families.max() <= NO_SLOWER


def test_searches(benchmark, measured, in_turns):
    """Each gets the same time, since a move of one release is not a move of another."""
    instances = [load(outside("pesplib", f"{name}.txt")) for name in ("R1L1", "BL1", "R3L3", "BL3")]
    options = {"search": "anneal", "time_limit": 2, "threads": 1}
    solves = [(one, options | {"seed": seed}) for seed in range(6) for one in instances]
    today, released = benchmark.pedantic(in_turns, (solves,))
    ratios = today["objective"] / released["objective"]
    measured(objective=gmean(ratios), **ratios.groupby(today["instance"]).agg(gmean))
    assert gmean(ratios) <= 1.002


def test_the_quick_reproduction(benchmark, measured, release):
    commands = [lambda code, k=k: ("reproduce", "--quick", "--out", f"{k}-{bool(code)}") for k in range(1, 3)]
    warm_up = [lambda code: ("reproduce", "table1", "table5", "--quick", "--out", f"0-{bool(code)}")]
    today, released = benchmark.pedantic(commands_in_turns, (release, warm_up + commands))
    measured(today=today, release=released, ratio=today / released)
    assert today <= released
