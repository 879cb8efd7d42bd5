"""The case study as one page. Its words are in data/case_study.toml."""

from __future__ import annotations

import tomllib
from collections import Counter
from dataclasses import replace
from typing import Any

from pespbench.formats.writing import write_file
from pespbench.planning.model.scenario import OPERATED
from pespbench.report.page import Headline, Paragraph, Row, Section, page_html
from pespbench.report.sheet import Sheet
from pespbench.studies.paper.case_study import CaseStudy
from pespbench.studies.paper.figures import CAVEAT, FAILS, HOLDS, UNDECIDED
from pespbench.studies.paper.pictures import PICTURES
from pespbench.support.bundled import DATA

STORY: dict[str, Any] = tomllib.loads((DATA / "case_study.toml").read_text("utf-8"))


def write_page(study: CaseStudy) -> None:
    chapters = [Section(chapter["heading"], _chapter(study, chapter)) for chapter in STORY["chapter"]]
    opening = [*STORY["opening"], *([STORY["quick"]] if study.quick else [])]
    sections = [_findings(study), _network(study), *chapters, _differences(study)]
    write_file(study.page, page_html(STORY["title"], opening, sections))


def _findings(study: CaseStudy) -> Section:
    counts = Counter(finding.verdict for finding in study.findings)
    cards = [Headline(name, str(counts[name]), STORY["verdicts"][name]) for name in (HOLDS, FAILS, UNDECIDED)]
    return Section("Findings", [cards, [study.all_findings]])


def _network(study: CaseStudy) -> Section:
    pictures = [PICTURES["network"](study)] if OPERATED in study.plans else []
    return Section("The network", [*([Paragraph(text)] for text in STORY["network"]), *pictures])


def _chapter(study: CaseStudy, chapter: dict[str, Any]) -> list[Row]:
    """The text, pictures and sheet of each of its parts that was run."""
    rows: list[Row] = []
    for part in chapter["part"]:
        if sheet := study.sheets.get(part["sheet"]):
            sheet = replace(sheet, notes=[note for note in sheet.notes if note != CAVEAT])  # The page opens with it.
            pictures = PICTURES[sheet.name](study) if sheet.name in PICTURES else []
            rows += [[Paragraph(text)] for text in part.get("text", ())]
            rows.append([*pictures, sheet])
    return rows


def _differences(study: CaseStudy) -> Section:
    setup = Sheet("setup", "What was done differently", ["What", "The paper", "Here", "Effect"], STORY["differences"])
    failed = [
        [finding.claim, finding.evidence, STORY["reasons"].get(finding.claim, STORY["other_reason"])]
        for finding in study.findings
        if finding.verdict == FAILS
    ]
    reasons = Sheet("failed", "Findings that fail here", ["The paper finds", "Our evidence", "Likely reason"], failed)
    return Section("What differs, and why", [[setup], *([[reasons]] if failed else [])])
