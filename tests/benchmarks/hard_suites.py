"""Choose the members of the suites `hard` and `hard-native`, by the baseline's time alone. It takes an hour.

    python tests/benchmarks/hard_suites.py hard > pespbench/data/suites/hard.toml

A **ladder** is a series of instances that grow. Each gives one member: the first that is tried on which `mst-heavy`
takes a time in range. The seeds that time it are not those of a comparison, so a lucky seed chooses nothing.
"""

import gzip
import math
import statistics
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import pespbench as pb
from pespbench.planning.study import Study
from pespbench.sources.catalogue import FOLDER

LEAST_SECONDS = 10
SEEDS = (100, 101, 102)
TIME_LIMIT = 180


def berlin(scenario):
    def rung(size, _):
        relax = max(0, round(250 - 145 * size))
        return f"scenario {scenario}, relax {relax}", pb.focus(Study("berlin", scenario).instance(), relax=relax)

    return rung


def generated(origin):
    return origin, pb.load(origin)


def lines(count, stops, headways, period):
    return lambda size, seed: generated(
        f"lines:lines={round(count * size**0.5)}:stops={stops}:changes={round(68 * size)}:headways={headways}"
        f":period={period}:turnarounds=100:seed={seed}"
    )


def grid(rows, period):
    return lambda size, seed: generated(
        f"grid:rows={round(rows * size**0.5)}:columns={round(90 * size / round(rows * size**0.5))}"
        f":period={period}:seed={seed}"
    )


def hub(count, tracks, period):
    return lambda size, seed: generated(
        f"hub:lines={round(count * size**0.5)}:tracks={tracks}:changes={round(5 * count * size)}"
        f":period={period}:seed={seed}"
    )


LADDERS = {
    "berlin": [berlin(scenario) for scenario in "1234"],
    "lines": [lines(6, 6, 0, 20), lines(6, 7, 10, 60), lines(7, 6, 0, 120), lines(7, 5, 8, 30)],
    "grid": [grid(9, 20), grid(8, 60), grid(9, 120), grid(7, 12)],
    "hub": [hub(10, 2, 60), hub(12, 4, 40), hub(11, 3, 30), hub(11, 4, 120)],
}
# The native solver proves the whole of Berlin in under 10 s, so more line networks and hubs take its place.
NATIVE_LADDERS = {
    "lines": [*LADDERS["lines"], lines(6, 6, 6, 40), lines(5, 8, 0, 60)],
    "grid": LADDERS["grid"],
    "hub": [*LADDERS["hub"], hub(12, 3, 60), hub(10, 3, 20)],
}


class Plan(NamedTuple):
    """A ladder starts at `first_size`, aims at `seconds` and accepts `most_seconds`. Names have the `letter`."""

    ladders: dict
    solver: str
    title: str
    letter: str
    first_size: float
    seconds: float
    most_seconds: float


PLANS = {
    "hard": Plan(LADDERS, "highs", "HiGHS", "h", 1.0, 16, 40),
    "hard-native": Plan(NATIVE_LADDERS, "native", "the native solver", "n", 1.6, 13, 24),
}


def baseline_seconds(instance, plan):
    """The geometric mean over the seeds. It stops at a seed that is far out of range."""
    times = []
    for seed in SEEDS:
        options = {"seed": seed, "shuffle": True, "threads": 1, "time_limit": 2 * plan.most_seconds}
        times.append(pb.solve(instance, basis="mst-heavy", solver=plan.solver, progress=False, **options).seconds)
        if not LEAST_SECONDS / 1.6 < times[-1] < plan.most_seconds * 1.6:
            return times[-1]
    return statistics.geometric_mean(times)


def member_of(ladder, plan, first_seed):
    size = plan.first_size
    for seed in range(first_seed, first_seed + 40):
        origin, instance = ladder(size, seed)
        seconds = baseline_seconds(instance, plan)
        print(f"{origin}: {seconds:.1f} s", file=sys.stderr, flush=True)
        if LEAST_SECONDS <= seconds <= plan.most_seconds:
            return origin, instance
        size *= math.exp(0.08 * math.log(plan.seconds / seconds))
    raise SystemExit(f"no instance near {origin} is in range")


def stored(instance, name):
    """Write it beside the other members, and read it as they are read."""
    path = FOLDER / "instances" / f"{name}.txt.gz"
    with tempfile.TemporaryDirectory() as folder:
        pb.convert(instance, Path(folder, "plain.txt"))
        path.write_bytes(gzip.compress(Path(folder, "plain.txt").read_bytes(), mtime=0))
    return pb.load(path)


def main(suite):
    plan = PLANS[suite]
    print("# Papers cite this by its version, so any change to its instances needs a new one.\nversion = 1")
    print(f'summary = "Families of standard, at a size that takes {plan.title} 10 to 60 s on mst-heavy."')
    print(f"time_limit = {TIME_LIMIT}\nseeds = 3")
    for family, ladders in plan.ladders.items():
        for number, ladder in enumerate(ladders, 1):
            origin, instance = member_of(ladder, plan, 100 * number)
            name = f"{family}-{plan.letter}{number}"
            half = "tuning" if number % 2 else "testing"
            print(f'\n[[instances]]\nname = "{name}"\nfamily = "{family}"\nhalf = "{half}"\norigin = "{origin}"')
            print(f'sha256 = "{stored(instance, name).digest}"', flush=True)


if __name__ == "__main__":
    main(sys.argv[1])
