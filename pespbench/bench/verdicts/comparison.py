"""The outcome of a comparison: a verdict on each method, from its runs and the baseline's."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from pespbench.bench.measures import MEASURES
from pespbench.bench.own_measures import OwnMeasure, known_measures
from pespbench.bench.storage.manifest import Manifest
from pespbench.bench.storage.rows import ALL_COLUMNS, Row, frame_of
from pespbench.bench.storage.takes import planned_key
from pespbench.bench.verdicts import fairness, statistics
from pespbench.bench.verdicts.evidence import Evidence
from pespbench.bench.verdicts.measure import Measure, Side
from pespbench.bench.verdicts.pairing import PAIRED_ON, charged, pairs
from pespbench.bench.verdicts.remarks import remarks_on
from pespbench.bench.verdicts.verdict import INCOMPARABLE, Outcome, Verdict
from pespbench.support.display import Displayed
from pespbench.support.errors import InputError, unknown

if TYPE_CHECKING:
    import pandas as pd

_MISSING = "runs are missing"
_FEW_METHODS = 3  # Up to so many methods each have their caveats in their own sentence.


@dataclass(frozen=True, eq=False)
class Comparison(Displayed):
    """What `compare` found.

    `methods` are sorted best first by the leading `measure`. `runs` has a row for each run, with its `method` and its
    instance's `family`. `records` has the listed objective and bound of those instances that are PESPlib's.
    `tried_before` names the further methods that the folder has run on the same testing half.
    """

    suite: str
    suite_version: int | None
    suite_sha256: str
    baseline: str
    methods: list[Verdict]
    runs: pd.DataFrame = field(repr=False)
    measure: str = "time"
    records: Mapping[str, list[float | None]] = field(default_factory=dict, repr=False)
    known_measures: Mapping[str, Measure] = field(default_factory=lambda: MEASURES, repr=False)
    tried_before: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        return "\n".join(self.sentences())

    def sentences(self, most: int | None = None) -> list[str]:
        """A sentence for each of the best methods. Where there are many, their caveats follow, each kind once."""
        are_few = len(self.methods) <= _FEW_METHODS
        sentences = [one.sentence(self.baseline, self.known_measures, are_few) for one in self.methods[:most]]
        return sentences if are_few else [*sentences, *remarks_on(self.methods)]

    @property
    def is_partial(self) -> bool:
        return any(caveat.endswith(_MISSING) for one in self.methods for caveat in one.caveats)

    @property
    def title(self) -> str:
        return self.suite + (f", version {self.suite_version}" if self.suite_version else "")

    @property
    def lead(self) -> Measure:
        return self.known_measures[self.measure]

    @property
    def shown_measures(self) -> list[Measure]:
        """The leading measure, and then each other one in which some method differs from the baseline."""
        asides = {name for method in self.methods for name, outcome in method.measures.items() if outcome.is_aside}
        others = [one for one in self.known_measures.values() if one.name in asides]
        return list(dict.fromkeys([self.lead, *others]))

    @property
    def last_takes(self) -> pd.DataFrame:
        """Each run once. A baseline that was timed again on some instances would weigh those more in a mean."""
        return self.runs.drop_duplicates(["method", *PAIRED_ON], keep="last")

    def pairs(self, method: str) -> pd.DataFrame:
        return _pairs(self.runs, method, self.baseline)

    def as_dict(self) -> dict[str, Any]:
        names = ("suite", "suite_version", "suite_sha256", "baseline", "measure", "tried_before")
        runs = self.last_takes
        solved = runs.loc[runs["method"] == self.baseline, "solved"].tolist() if len(runs) else []
        counts = {"baseline_runs": len(solved), "baseline_solved": sum(solved)}
        return {name: getattr(self, name) for name in names} | counts | {"methods": list(map(asdict, self.methods))}


def _pairs(runs: pd.DataFrame, method: str, baseline: str) -> pd.DataFrame:
    return pairs(runs[runs["method"] == method], runs[runs["method"] == baseline])


def standing(verdict: Verdict, lead: Measure) -> tuple[bool, float]:
    """A key that sorts the best method first, and the incomparable ones last."""
    outcome = verdict.measures[lead.name]
    if outcome.pairs:
        return verdict.verdict == INCOMPARABLE, -lead.better * outcome.ratio
    return verdict.verdict == INCOMPARABLE, -math.inf if verdict.verdict == lead.words[0] else math.inf


def judged(
    runs: pd.DataFrame,
    baseline: str,
    lead: Measure = MEASURES["time"],
    known: Mapping[str, Measure] = MEASURES,
    earlier_tries: int = 0,
) -> list[Verdict]:
    """A verdict on each other method of these `charged` runs, in the order of their `standing`.

    The verdicts allow for the number of these methods, and for so many that were tried before.
    """
    paired = {name: _pairs(runs, name, baseline) for name in runs["method"].unique() if name != baseline}
    paired = {name: own for name, own in paired.items() if len(own)}
    evidence = {name: {one.name: Evidence(own, one) for one in known.values()} for name, own in paired.items()}
    outcomes: dict[str, dict[str, Outcome]] = {name: {} for name in paired}
    for measure in known.values():
        names = [name for name in paired if len(evidence[name][measure.name]) or measure is lead]
        findings = [evidence[name][measure.name].finding for name in names]
        adjusted = statistics.holm([finding.p_value for finding in findings], earlier_tries)
        for name, p_value in zip(names, adjusted, strict=True):
            own = evidence[name][measure.name]
            outcomes[name][measure.name] = _outcome(paired[name], own, p_value, len(names) + earlier_tries)
    verdicts = [_verdict(name, runs, paired[name], evidence[name], outcomes[name], lead) for name in paired]
    return sorted(verdicts, key=lambda one: standing(one, lead))


def _outcome(paired: pd.DataFrame, evidence: Evidence, adjusted_p: float, tests: int) -> Outcome:
    measure = evidence.measure
    winner = evidence.finding.winner if adjusted_p < statistics.LEVEL else None
    reasons = list(fairness.obstacles(paired, evidence))
    if not len(evidence):
        reasons.append(f"no run has its {measure.noun}")
    if winner:
        reasons += [*fairness.advantages(paired, evidence, winner), *measure.doubts(paired, winner)]
    verdict = {Side.OWN: measure.words[0], Side.BASE: measure.words[1], None: "undecided"}[winner]
    return Outcome(
        ratio=evidence.ratio.value,
        interval=evidence.ratio.interval,
        verdict=INCOMPARABLE if reasons else verdict,
        p_value=adjusted_p,
        detectable_ratio=evidence.ratio.detectable(tests, measure.least),
        differs=evidence.differs,
        reason="; ".join(reasons) or None,
        log10_ratio=measure.log10_ratio(evidence.sound),
        pairs=len(evidence.sound),
        ceiling=measure.ceiling(evidence.sound),
        is_aside=evidence.differs and measure.is_worth_an_aside(paired),
    )


def _verdict(
    name: str,
    runs: pd.DataFrame,
    paired: pd.DataFrame,
    evidence: Mapping[str, Evidence],
    outcomes: dict[str, Outcome],
    lead: Measure,
) -> Verdict:
    own = runs[runs["method"] == name]
    time = outcomes["time"]
    nodes = outcomes["nodes"]
    gaps = evidence["time"].sound["gap_ratio"]
    reason = outcomes[lead.name].reason
    asides = [evidence[key] for key, one in outcomes.items() if one.is_aside]
    shown = dict.fromkeys([evidence[lead.name], *asides])
    remarks = [
        *fairness.advantages(paired, evidence[lead.name], Side.OWN),
        *fairness.caveats(paired, evidence[lead.name], shown),
    ]
    said = (reason or "").split("; ")
    return Verdict(
        method=name,
        verdict=outcomes[lead.name].verdict,
        seconds_ratio=time.ratio,
        seconds_interval=time.interval,
        nodes_ratio=nodes.ratio,
        nodes_interval=nodes.interval,
        runs=len(own),
        solved=int(own["solved"].sum()),
        failed=int(own["failed"].sum()),
        p_value=time.p_value,
        detectable_ratio=time.detectable_ratio,
        unfinished_pairs=int(gaps.count()),
        gap_integral_ratio=float(np.exp(np.log(gaps).mean())) if gaps.count() else None,
        measure=lead.name,
        measures=outcomes,
        reason=reason,
        caveats=[text for text in dict.fromkeys(remarks) if not (reason and text.startswith(tuple(said)))],
    )


def comparison_of(manifest: Manifest, rows: list[Row]) -> Comparison | None:
    """The comparison that a manifest describes, on the `rows` of those runs that have finished, if any pair has."""
    stored = manifest["comparison"]
    baseline = stored["baseline"]
    records = stored.get("records", {})
    runs = frame_of(rows, ALL_COLUMNS)
    method_of = dict(zip(manifest["runs"], stored["methods"], strict=True))
    methods = runs["key"].map(planned_key).map(method_of)
    runs = runs.assign(method=methods, family=runs["instance"].map(stored["families"]))
    if runs.empty:
        return None
    common_limit = runs.loc[runs["method"] == baseline, "time_limit"].astype(float).max()
    runs = charged(runs, common_limit, {name: objective for name, (objective, _) in records.items()})
    known = known_measures(rows)
    if (lead := known.get(stored.get("measure", "time"))) is None:
        if runs["method"].nunique() > 1 and not runs["failed"].any():
            raise InputError(f"{unknown('measure', stored['measure'], known)}; no run has recorded it")
        lead = OwnMeasure(stored["measure"])
    if not stored.get("measure_was_asked") and not lead.suits(runs):
        lead = MEASURES[lead.fallback]
    tried = list(stored.get("tried_before", {}).values())
    verdicts = judged(runs, baseline, lead, known | {lead.name: lead}, len(tried))
    verdicts = [replace(one, caveats=[*one.caveats, *_of_the_folder(one, stored, tried)]) for one in verdicts]
    suite = stored["suite"], stored["version"], stored["sha256"]
    return (
        Comparison(*suite, baseline, verdicts, runs, lead.name, records, known | {lead.name: lead}, tried)
        if verdicts
        else None
    )


def _of_the_folder(verdict: Verdict, stored: Mapping[str, Any], tried: list[str]) -> Iterator[str]:
    if (planned := stored["methods"].count(verdict.method)) > verdict.runs:
        yield f"{planned - verdict.runs} of its {planned} {_MISSING}"
    if tried:
        count = len(set(stored["methods"])) - 1 + len(tried)
        yield f"it is one of {count} methods that were tried on this testing half, and the verdict allows for that"
