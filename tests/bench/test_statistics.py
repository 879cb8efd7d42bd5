from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pespbench.bench import measures
from pespbench.bench.storage.rows import ALL_COLUMNS, MEASURES
from pespbench.bench.verdicts import statistics
from pespbench.bench.verdicts.comparison import judged
from pespbench.bench.verdicts.curves import gap_curve
from pespbench.bench.verdicts.pairing import charged

BOUND, OBJECTIVE = measures.MEASURES["bound"], measures.MEASURES["objective"]
RUN = dict.fromkeys(ALL_COLUMNS) | {"threads": 1, "message": "", "session": "today", "processor": "ours"}
RUN |= {"family": "all", "relax": None, "focus": None, "stop_after": "end", "time_limit": 100.0, "nodes": 50.0}
SOLVED = RUN | {"status": "optimal", "ending": "finished", "objective": 9.0, "lower_bound": 9.0, "gap": 0.0}


def runs(rng, instances=16, **factors):
    """Instances differ widely, and each run's time varies about twofold."""
    sizes = rng.lognormal(1, 0.7, instances)
    rows = [
        SOLVED | {"method": name, "instance": k, "seed": seed, "seconds": size * factor * rng.lognormal(0, 0.25)}
        for name, factor in ({"base": 1} | factors).items()
        for k, size in enumerate(sizes)
        for seed in range(3)
    ]
    return pd.DataFrame(rows).assign(gap_integral=1.0).astype(dict.fromkeys(MEASURES, float))


def verdict_after(**changes):
    frame = runs(np.random.default_rng(0), own=1)
    for method, values in changes.items():
        frame.loc[frame["method"] == method, list(values)] = list(values.values())
    return judged(charged(frame), "base")[0]


def test_the_ratio_its_interval_and_its_test_against_scipy():
    own, base = np.random.default_rng(1).lognormal([[1.3], [1]], 0.5, (2, 200))

    def ratio(own, base, axis=-1):
        return (stats.gmean(own + 1, axis) - 1) / (stats.gmean(base + 1, axis) - 1)

    found = statistics.paired_ratio(own, base, np.arange(200), 1.0)
    theirs = stats.bootstrap((own, base), ratio, paired=True, method="percentile", random_state=0).confidence_interval
    assert found.value == pytest.approx(ratio(own, base)) and found.interval == pytest.approx(theirs, rel=0.02)
    assert found.p_value == pytest.approx(stats.ttest_rel(np.log1p(own), np.log1p(base)).pvalue)


def test_more_seeds_of_the_same_instances_are_no_more_instances():
    own, base, units = np.array([2.0, 3, 9, 4]), np.array([3.0, 3, 5, 2]), np.arange(4)
    once, often = (statistics.paired_ratio(*(np.tile(x, k) for x in (own, base, units)), 1.0) for k in (1, 50))
    assert often.interval == pytest.approx(once.interval) and often.units == 4


def test_holm():
    assert statistics.holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])


def test_verdicts_are_sorted_and_say_what_would_show():
    found = judged(charged(runs(np.random.default_rng(2), slow=1.6, twin=1, fast=0.6)), "base")
    assert [(one.method, one.verdict) for one in found] == [
        ("fast", "faster"),
        ("twin", "undecided"),
        ("slow", "slower"),
    ]
    assert f"a factor of {found[1].detectable_ratio:.2f}" in found[1].sentence("base")


def test_the_factor_that_would_show_does_about_four_times_in_five():
    rng, units = np.random.default_rng(3), np.arange(16)
    drawn = rng.lognormal(1, 0.3, (200, 1, 16)) * rng.lognormal(0, 0.2, (200, 2, 16))
    factor = np.mean([statistics.paired_ratio(own, base, units, 1.0).detectable(1) for own, base in drawn[:20]])
    shown = [statistics.p_value(np.log1p(factor * own) - np.log1p(base)) < 0.05 for own, base in drawn]
    assert 0.7 < np.mean(shown) < 0.9


def test_a_run_that_its_own_limit_cuts_off_early_is_never_fast():
    found = verdict_after(own={"ending": "time-limit", "status": "unknown", "seconds": 0.01, "nodes": 0})
    assert (found.verdict, found.runs, found.solved) == ("slower", 48, 0) and found.nodes_ratio >= 1


@pytest.mark.parametrize("ending", ["crashed", "error", "memory-limit"])
def test_runs_that_all_fail_give_their_error_and_no_ratio(ending):
    found = verdict_after(own={"ending": ending, "status": "unknown", "seconds": 0.01, "message": "KeyError: 7"})
    assert found.verdict == "incomparable" and np.isnan(found.seconds_ratio)
    assert "48 of its 48 runs failed (KeyError: 7)" in found.sentence("base") and "times" not in found.sentence("base")


@pytest.mark.parametrize(("factor", "failures", "verdict"), [(0.3, 1, "faster"), (0.8, 6, "undecided")])
def test_a_few_failures_stay_out_of_the_ratio_and_can_take_a_win_away(factor, failures, verdict):
    frame = runs(np.random.default_rng(0), own=factor)
    frame.loc[frame.index[-1 : -3 * failures : -3], ["ending", "status"]] = "crashed", "unknown"
    found = judged(charged(frame), "base")[0]
    assert found.verdict == verdict and found.seconds_ratio == pytest.approx(factor, rel=0.12)
    assert f"{failures} of its 48 runs failed" in found.sentence("base")


@pytest.mark.parametrize("units", [2, 3, 5, 8])
def test_intervals_hold_their_level_from_two_units_on(units):
    rng = np.random.default_rng(units)
    own, base = rng.lognormal([[[1.3]], [[1]]], 0.4, (2, 600, units))
    shifted = [statistics.shifted_geometric_mean(side.ravel()) for side in (own, base)]
    times = [statistics.paired_ratio(*pair, np.arange(units), 1.0).interval for pair in zip(own, base, strict=True)]
    values = [statistics.ratio_of_values(*pair, np.arange(units)).interval for pair in zip(own, base, strict=True)]
    assert np.mean([low <= shifted[0] / shifted[1] <= high for low, high in times]) >= 0.93
    assert np.mean([low <= np.exp(0.3) <= high for low, high in values]) >= 0.93


@pytest.mark.parametrize("instances", [9, 10, 11])
def test_many_methods_meet_no_cliff_in_the_number_of_instances(instances):
    frame = unproven(np.random.default_rng(0), instances, objective=0.9)
    own = frame[frame["method"] == "own"]
    frame = pd.concat([frame, *(own.assign(method=f"copy {k}") for k in range(24))], ignore_index=True)
    known = {name: measures.MEASURES[name] for name in ("time", "nodes", "objective")}
    assert {one.verdict for one in judged(charged(frame), "base", OBJECTIVE, known)} == {"better"}


def test_pairs_from_different_sessions_or_machines_give_no_verdict_on_time():
    for change, words in [({"session": "later"}, "at different times"), ({"machine": "other"}, "different machines")]:
        frame = runs(np.random.default_rng(0), own=0.5).assign(machine="ours")
        frame.loc[frame["method"] == "own", list(change)] = list(change.values())
        found = judged(charged(frame), "base")[0]
        assert found.verdict == "incomparable" and words in found.reason


@pytest.mark.parametrize(("work", "verdict"), [(1.0, "incomparable"), (0.5, "faster")])
def test_on_a_busy_machine_processor_time_must_agree(work, verdict):
    frame = runs(np.random.default_rng(0), own=work)
    frame["cpu_seconds"] = frame["seconds"]
    frame["seconds"] *= np.where(frame["method"] == "own", 2, 4)
    found = judged(charged(frame), "base")[0]
    assert found.verdict == verdict and "machine was busy" in found.sentence("base")


def test_a_low_limit_is_a_ceiling():
    frame = runs(np.random.default_rng(0), own=1).assign(seconds=2.4, time_limit=8.0)
    assert judged(charged(frame), "base")[0].measures["time"].ceiling == pytest.approx(8 / 2.4)


def test_a_wrong_proof_is_a_failure():
    found = verdict_after(own={"objective": 10.0, "lower_bound": 10.0, "seconds": 0.01})
    assert (found.verdict, found.failed) == ("incomparable", 48) and "below its bound" in found.reason


def test_where_neither_finishes_the_gap_integral_decides():
    cut_off = {"status": "feasible", "ending": "time-limit", "seconds": 100.0, "lower_bound": 5.0}
    found = verdict_after(own=cut_off | {"gap_integral": 10.0}, base=cut_off | {"gap_integral": 30.0})
    assert (found.verdict, found.unfinished_pairs) == ("faster", 48)
    assert found.gap_integral_ratio == pytest.approx(1 / 3)


def test_a_ratio_that_the_limit_flattens_says_so():
    frame = runs(np.random.default_rng(4), own=0.5).assign(time_limit=1.5)
    cut_off = frame["seconds"] > 1.5
    frame.loc[cut_off, ["seconds", "status", "ending"]] = 1.5, "feasible", "time-limit"
    found = judged(charged(frame), "base")[0]
    assert cut_off.mean() > 0.5 and found.verdict == "faster" and found.seconds_ratio > 0.6
    assert (
        f"{cut_off.sum()} of the 96 runs in the pairs hit the limit, so the time ratio understates"
        in found.sentence("base")
    )


def test_a_method_that_is_fast_but_once_wrong_does_not_win():
    frame = runs(np.random.default_rng(0), own=0.2)
    frame.loc[frame.index[-1], ["objective", "lower_bound"]] = 10.0
    found = judged(charged(frame), "base")[0]
    assert found.seconds_interval[1] < 1 and found.verdict == "incomparable" and "false bound" in found.reason


def test_a_bound_above_a_listed_record_is_wrong():
    frame = runs(np.random.default_rng(0), own=1)
    assert charged(frame, records={3: 8.0}).query("wrong")["instance"].tolist() == [3] * 6


def test_a_baseline_that_fails_makes_no_winner():
    found = verdict_after(base={"ending": "error", "status": "unknown", "objective": np.nan})
    assert found.verdict == "incomparable" and "48 of the baseline's 48 runs failed" in found.reason


def unproven(rng, instances=12, objective=1.0, bound=1.0):
    """Objectives and bounds vary by 0.3% from run to run, and those of "own" are scaled."""
    frame = runs(rng, instances, own=1).assign(status="feasible", ending="time-limit", seconds=100.0, gap=0.3)
    own, size = frame["method"] == "own", 10.0 ** (3 + frame["instance"] % 5)
    frame["objective"] = size * rng.lognormal(0, 0.003, len(frame)) * np.where(own, objective, 1)
    frame["lower_bound"] = 0.7 * size * rng.lognormal(0, 0.003, len(frame)) * np.where(own, bound, 1)
    return frame


def test_a_third_of_a_percent_in_the_objective_is_news():
    found = judged(charged(unproven(np.random.default_rng(5), objective=0.997, bound=0.9)), "base", OBJECTIVE)[0]
    assert (found.verdict, found.measures["bound"].verdict) == ("better", "worse")
    assert found.measures["objective"].ratio == pytest.approx(0.997, abs=0.0015)
    assert "Its bound is worse, 0.90 times" in found.sentence("base") and "faster" not in found.sentence("base")


def test_twins_seldom_get_a_verdict_on_few_instances_or_many():
    rng = np.random.default_rng(6)
    for units in (np.arange(6), np.repeat(np.arange(12), 3)):
        ratios = [statistics.ratio_of_values(*rng.lognormal(0, 0.01, (2, len(units))), units) for _ in range(200)]
        assert sum(statistics.direction(ratio, ratio.p_value, OBJECTIVE.least) != 0 for ratio in ratios) <= 16


def test_the_test_on_values_against_scipy():
    own, base = np.random.default_rng(7).lognormal([[0.2], [0]], 0.3, (2, 12))
    found = statistics.ratio_of_values(own, base, np.arange(12))
    theirs = stats.ttest_rel(np.log(own), np.log(base))
    assert found.value == pytest.approx(stats.gmean(own / base))
    assert found.p_value == pytest.approx(theirs.pvalue)
    assert found.interval == pytest.approx(np.exp(theirs.confidence_interval()))


@pytest.mark.parametrize(("side", "verdict"), [("own", "undecided"), ("base", "better")])
def test_a_missing_timetable_counts_against_its_method(side, verdict):
    frame = unproven(np.random.default_rng(8), objective=0.99)
    frame.loc[(frame["method"] == side) & (frame["instance"] < 2), "objective"] = np.nan
    found = judged(charged(frame), "base", OBJECTIVE)[0]
    assert found.verdict == verdict and "had no timetable" in found.sentence("base")
    assert found.measures["objective"].ratio == pytest.approx(0.99, abs=0.002)


def test_bounds_of_zero_and_search_spaces_beyond_any_float():
    frame = unproven(np.random.default_rng(9), bound=0).assign(basis="some")
    frame["log10_search_space"] = (9000 + frame["instance"]) * np.where(frame["method"] == "own", 0.9, 1)
    found = judged(charged(frame), "base", BOUND)[0]
    assert (found.verdict, found.measures["bound"].pairs) == ("worse", 0) and "no bound above 0" in found.sentence(
        "base"
    )
    space = found.measures["search-space"]
    assert (space.verdict, space.ratio, space.log10_ratio) == ("better", pytest.approx(0.9), pytest.approx(-900.55))


def test_what_comes_after_the_limit_does_not_count():
    frame = unproven(np.random.default_rng(10)).assign(time_limit=2.0)
    own = frame["method"] == "own"
    frame["history"] = [[(1.0, value, 0), (2.3, 0.9 * value, 0)] for value in frame["objective"]]
    frame["history"] = frame["history"].where(own, None)
    frame.loc[own, "objective"] *= 0.9
    assert judged(charged(frame), "base", OBJECTIVE)[0].measures["objective"].ratio == pytest.approx(1, abs=0.003)


def test_a_primal_integral():
    run = SimpleNamespace(history=[(1.0, None, 0), (2.0, 200.0, 0), (6.0, 125.0, 50.0)], wrong=False)
    run.best_objective, run.best_bound = 100.0, 80.0
    assert gap_curve(run, OBJECTIVE).mean_until(10) == pytest.approx((2 * 1 + 4 * 0.5 + 4 * 0.2) / 10)
    assert gap_curve(run, BOUND).mean_until(10) == pytest.approx((6 * 1 + 4 * 30 / 80) / 10)
