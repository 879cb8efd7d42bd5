"""The paper's findings on bases, cuts and focusing, each judged by a test on our runs."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pespbench.bench.measures import MEASURES
from pespbench.bench.verdicts import statistics
from pespbench.bench.verdicts.pairing import pairs
from pespbench.bench.verdicts.statistics import LEAST_DIFFERENCE, SHIFT_SECONDS, Ratio
from pespbench.report.captions import counted
from pespbench.report.sheet import Sheet, with_interval
from pespbench.studies.paper.figures import CAVEAT, FAILS, HOLDS, STORED, UNDECIDED, Finding, stored_verdict
from pespbench.studies.paper.measured import PAPER_CUTS, PAPER_TREES, PLAIN, with_focus

_ENOUGH_SEEDS = 5
_NEXT_TO_NOTHING = 0.005
_HARDLY_ANY = 0.25
_RULE = (
    "A finding holds if a test on our runs shows it, and fails if the test shows the opposite, at 5% with Holm's "
    "correction. One about time depends on the solver and the limit, so it stays undecided with fewer than "
    f"{_ENOUGH_SEEDS} seeds."
)


@dataclass(frozen=True)
class _Claim:
    """One of the paper's findings, with our evidence.

    The `claim` is that `ratio` is below 1, which is None if it was not measured. `words` are the evidence, with
    `{ratio}` where that is to stand. A claim is not decidable if our runs show it to be true of some optima only.
    One about time has the number of `timed_seeds` that it rests on.
    """

    claim: str
    words: str
    ratio: Ratio | None
    timed_seeds: int | None = None
    is_decidable: bool = True

    @property
    def evidence(self) -> str:
        if self.ratio is None:
            return "not measured"
        if "{ratio}" not in self.words:
            return self.words
        sentence = self.words.format(ratio=with_interval(self.ratio.value, self.ratio.interval, 3))
        return f"{sentence}, in {counted(self.ratio.units, 'pair')}"


def _sheet(table: str, findings: Iterable[_Claim]) -> Sheet:
    findings = list(findings)
    adjusted = statistics.holm([one.ratio.p_value if one.ratio else 1.0 for one in findings])
    rows = []
    for one, p_value in zip(findings, adjusted, strict=True):
        word = UNDECIDED
        evidence = one.evidence
        if one.ratio and one.timed_seeds is not None and one.timed_seeds < _ENOUGH_SEEDS:
            evidence += "; too few seeds"
        elif one.ratio and one.is_decidable:
            shown = statistics.direction(one.ratio, p_value, 1.0 if one.timed_seeds is None else LEAST_DIFFERENCE)
            word = {-1: HOLDS, 0: UNDECIDED, 1: FAILS}[shown]
        rows.append([one.claim, word, evidence, stored_verdict(one.claim)])
    header = ["The paper finds", "Verdict", "Our evidence, with a 95% interval", STORED]
    return Sheet(f"{table}-findings", f"Findings of Table {table[-1]}", header, rows, [_RULE, CAVEAT])


def findings_in(sheet: Sheet) -> list[Finding]:
    """The rows of a sheet of findings."""
    return [Finding(sheet.name.removesuffix("-findings"), *row[:3]) for row in sheet.cells]


def _ratio(own: pd.Series, base: pd.Series, shift: float = 0.0) -> Ratio | None:
    """Over the entries that both have."""
    both = pd.DataFrame({"own": own, "base": base}).dropna().to_numpy(float).T
    return statistics.paired_ratio(both[0], both[1], np.arange(len(both[0])), shift) if both.size else None


def _share_over(flags: pd.Series, limit: float) -> Ratio | None:
    """The share of the runs that have the flag, over that limit, with the exact binomial test."""
    from scipy import stats

    if flags.empty:
        return None
    test = stats.binomtest(int(flags.sum()), len(flags), limit)
    low, high = test.proportion_ci()
    return Ratio(test.statistic / limit, (low / limit, high / limit), test.pvalue, units=len(flags))


def _closest(ratios: Iterable[Ratio | None]) -> Ratio | None:
    """To beat several rivals is to beat the one that comes closest."""
    return max(filter(None, ratios), key=lambda ratio: ratio.interval[1], default=None)


def _count(flags: pd.Series) -> str:
    return f"{int(flags.sum())} of {len(flags)}"


def _seeds(*runs: pd.DataFrame) -> int:
    """How many seeds all these runs share."""
    return len(set.intersection(*(set(own["seed"]) for own in runs)))


def table5_findings(results: pd.DataFrame) -> Sheet:
    return _sheet("table5", _of_bases(with_focus(results)))


def _of_bases(runs: pd.DataFrame) -> Iterator[_Claim]:
    spaces = runs.pivot_table("log10_search_space", ["share", "seed"], "basis")
    trees = spaces[list(PAPER_TREES)]
    yield _Claim(
        "Spans as lengths give MST a smaller search space",
        "mst-span has {ratio} times the digits of mst-card",
        _ratio(trees["mst-span"], trees["mst-card"]),
    )
    focused = trees.loc[["83%", "90%"]]
    rivals = (_ratio(focused["mst-span"], focused[name]) for name in PAPER_TREES if name != "mst-span")
    yield _Claim(
        "Of the four trees, mst-span is smallest at 83% and 90%",
        "it has {ratio} times the digits of its strongest rival",
        _closest(rivals),
    )
    means = trees.groupby("share").mean()
    excess = means.div(means.min(axis=1), axis=0)
    share = excess[steadiest := excess.max().idxmin()].idxmax()
    rival = means.loc[share].drop(steadiest).idxmin()
    yield _Claim(
        "No tree heuristic is best at every focus",
        f"{steadiest} comes closest to that; at {share}, {rival} has {{ratio}} times its digits",
        _ratio(trees.loc[share, rival], trees.loc[share, steadiest]),
    )
    yield _Claim(
        "The minimum basis at 90% is over a thousand times smaller than any tree's",
        "a thousand times its search space has {ratio} times the digits of the best tree's",
        _ratio(spaces.loc["90%", "minimum-span"] + 3, trees.loc["90%"].min(axis=1)),
    )
    classes = runs.loc[(runs["basis"] == "minimum-span") & (runs["share"] == "90%"), "basis_class"]
    is_fundamental = classes.str.endswith("fundamental")
    yield _Claim(
        "The minimum basis at 90% is not weakly fundamental",
        f"it is weakly fundamental in {_count(is_fundamental)} runs, whose seeds break the ties",
        _share_over(is_fundamental, 0.5),
    )


def table6_findings(runs: pd.DataFrame) -> Sheet:
    return _sheet("table6", [*_of_cuts(runs), *_of_focusing(runs)])


def _time_ratio(own: pd.DataFrame, base: pd.DataFrame, differing: str = "") -> Ratio | None:
    if own.empty:
        return None
    paired = pairs(own, base, [name for name in ("basis", "share", "solver", "seed") if name != differing])
    seconds = MEASURES["time"].pair_values(paired, paired["charged_seconds"], paired["base_charged_seconds"])
    return _ratio(*seconds, SHIFT_SECONDS)


def _of_cuts(runs: pd.DataFrame) -> Iterator[_Claim]:
    runs = runs[runs["share"].isin(["83%", "90%"])]
    few, many = (runs[(runs["cuts"] == PAPER_CUTS) & (runs["max_cuts"] == most)] for most in (100, 200))
    roots = [own.set_index(["basis", "share", "solver", "seed"])["root_percent"] for own in (few, many)]
    none, few, many = (own[own["is_timed"]] for own in (runs[runs["cuts"] == "none"], few, many))
    faster = "they take {ratio} times the time"
    yield _Claim(
        "Without cuts, hardly any run is solved",
        f"{_count(none['solved'])} are, and we test for under a quarter",
        _share_over(none["solved"], _HARDLY_ANY),
        _seeds(none),
    )
    yield _Claim("200 cuts solve faster than none", faster, _time_ratio(many, none), _seeds(many, none))
    yield _Claim("200 cuts give a better root bound than 100", "100 give {ratio} times that bound", _ratio(*roots))
    yield _Claim("200 cuts solve faster than 100", faster, _time_ratio(many, few), _seeds(many, few))
    yield _Claim(
        "200 cuts lift the root bound to 96% or more",
        f"they lift it to {roots[1].mean():.1f}% on average; 96% is {{ratio}} times the bound",
        _ratio(pd.Series(96.0, roots[1].index), roots[1]),
    )
    own, *rivals = (few[few["basis"] == name] for name in sorted(PAPER_TREES, key="mst-span".__ne__))
    yield _Claim(
        "With 100 cuts, mst-span is fastest",
        "it takes {ratio} times the time of its strongest rival",
        _closest(_time_ratio(own, rival, "basis") for rival in rivals),
        _seeds(few),
    )
    yield _Claim(
        "83% is solved faster than 90%",
        "it takes {ratio} times the time",
        _time_ratio(many[many["share"] == "83%"], many[many["share"] == "90%"], "share"),
        _seeds(many),
    )


def _of_focusing(runs: pd.DataFrame) -> Iterator[_Claim]:
    plain = runs[runs["basis"] == PLAIN]
    proven = plain[plain["status"] == "optimal"].set_index("seed")

    def at(share: str, column: str = "full_objective") -> pd.Series:
        return proven.loc[proven["share"] == share, column]

    yield _Claim(
        "At 83% passengers wait longer than at 90% (by 5.4%)",
        "at 90% they wait {ratio} times as long",
        _ratio(at("90%", "wait"), at("83%", "wait")),
    )
    yield _Claim(
        "95% gives the timetable of 90%",
        "that of 90% costs {ratio} times as much, after an allowance of 0.01%",
        _ratio(at("90%"), 1.0001 * at("95%")),
    )
    yield _gains_next_to_nothing(at("95%"), at("98.7%"))
    whole = plain[plain["share"] == "100%"]
    is_proven = whole["solved"]
    yield _Claim(
        "The whole graph is out of reach",
        f"plain solve proves its optimum in {_count(is_proven)} runs",
        _share_over(is_proven, _HARDLY_ANY),
        _seeds(whole),
    )


def _gains_next_to_nothing(coarse: pd.Series, fine: pd.Series) -> _Claim:
    """The two have the cost on all changes of each seed's optimum, at 95% and at 98.7%."""
    claim = "98.7% gains next to nothing on 95% (0.05%)"
    ratio = _ratio(coarse, (1 + _NEXT_TO_NOTHING) * fine)
    excess = coarse / fine - 1
    if excess.min() < _NEXT_TO_NOTHING < excess.max():
        words = (
            f"95% has several optima, which cost from {excess.min():.2%} to {excess.max():.2%} more. They lie on both "
            f"sides of our allowance of {_NEXT_TO_NOTHING:.1%}, so no number of seeds can decide it"
        )
        return _Claim(claim, words, ratio, is_decidable=False)
    words = f"the timetable of 95% costs {{ratio}} times as much, after an allowance of {_NEXT_TO_NOTHING:.1%}"
    return _Claim(claim, words, ratio)
