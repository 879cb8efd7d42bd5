"""All that one reproduction of the paper has found."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from pespbench.planning.planner import Plan
from pespbench.report.sheet import Sheet
from pespbench.studies.paper.figures import STORED, Finding


@dataclass
class CaseStudy:
    """`plans` are by scenario, `runs` by table, and `sheets` by their names. `page` is the path of the HTML page."""

    page: Path
    quick: bool
    plans: dict[str, Plan] = field(default_factory=dict)
    runs: dict[str, pd.DataFrame] = field(default_factory=dict)
    sheets: dict[str, Sheet] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)

    @property
    def all_findings(self) -> Sheet:
        rows = [[finding.claim, finding.verdict, finding.stored] for finding in self.findings]
        return Sheet("findings", "All findings", ["The paper finds", "Verdict", STORED], rows)
