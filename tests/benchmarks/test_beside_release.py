"""Today's code and the release take turns, so that a busy machine hits both alike."""

from pathlib import Path

import pytest
from scipy.stats import gmean
from timing import command, timed

pytestmark = pytest.mark.speed


def in_turns(release, commands):
    """The geometric mean of today's seconds and of the release's. The first command only compiles."""
    pairs = [[timed(command, *words(code), code=code)[0] for code in (None, release)] for words in commands]
    return gmean(pairs[1:])


def test_whole_berlin(benchmark, measured, release):
    commands = [lambda _, seed=seed: ("solve", "berlin", "--seed", seed) for seed in range(11)]
    today, released = benchmark.pedantic(in_turns, (release, commands))
    measured(today=today, release=released, ratio=today / released)
    assert today <= 1.2 * released


def test_a_run_that_stops_after_its_basis(benchmark, measured, release):
    Path("e.toml").write_text(
        f'instances = "berlin"\nbasis = "mst-span"\nstop_after = "basis"\nseed = {[*range(1000)]}'
    )
    commands = [lambda code, k=k: ("run", "e.toml", "--jobs", 1, "--out", f"{k}-{bool(code)}") for k in range(3)]
    today, released = benchmark.pedantic(in_turns, (release, commands))
    measured(milliseconds=today, release=released, ratio=today / released)
    assert today <= 1.2 * released
