"""The paper's own figures, and the words that go wherever ours stand beside them."""

from __future__ import annotations

import csv
import tomllib
from dataclasses import dataclass
from functools import cache
from typing import Any

from pespbench.support.bundled import DATA

PAPER: dict[str, Any] = tomllib.loads((DATA / "paper.toml").read_text("utf-8"))
CAVEAT = (
    "Ours are for a reconstruction with modelled weights, the paper's (Liebchen and Möhring 2002) for the operator's "
    "unpublished data: expect the same effects, not the same digits."
)
HOLDS = "holds"
FAILS = "fails"
UNDECIDED = "undecided"
STORED = "Stored full run"
# This is a copy of the findings of the full run in results/paper.
_STORED_FINDINGS = DATA / "stored_findings.csv"


@cache
def stored_verdict(claim: str) -> str:
    rows = csv.DictReader(_STORED_FINDINGS.read_text("utf-8-sig").splitlines())
    return next((row["Verdict"] for row in rows if row["The paper finds"] == claim), "")


@dataclass(frozen=True)
class Finding:
    """What the paper finds, and our verdict on it. `table` names the sheet that has the figures."""

    table: str
    claim: str
    verdict: str
    evidence: str

    @property
    def stored(self) -> str:
        return stored_verdict(self.claim)

    @property
    def note(self) -> str:
        said = {HOLDS: "holds here", FAILS: "does not hold here", UNDECIDED: "is undecided here"}[self.verdict]
        return f"Paper: {self.claim}. That {said}: {self.evidence}. {STORED}: {self.stored}."
