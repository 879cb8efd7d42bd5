"""Which runs of an experiment are still to be done in a folder."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field, replace

from pespbench.bench.experiment import Experiment
from pespbench.bench.run import Run
from pespbench.bench.storage.inputs import changed_inputs
from pespbench.bench.storage.rows import FAILURES, Row
from pespbench.bench.storage.store import Store
from pespbench.bench.storage.takes import partner_among, take_key
from pespbench.support.errors import listing


@dataclass
class Pending:
    """The runs to do, each under the key at which it will be stored, and notes on why stored ones are among them."""

    runs: list[Run] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def pending_runs(experiment: Experiment, store: Store, retry_failed: bool, session: str = "") -> Pending:
    """Those that are missing, refused or stale, and in a comparison those that have to be timed beside them."""
    takes = store.takes(run.key for run in experiment.runs)
    rows = [row for own in takes.values() for row in own]
    written = {place for row in rows for place in row["places_written"] or ()}
    changed: dict[str, None] = {}

    def holds(row: Row) -> bool:
        record = store.read(row["key"]) if row["places_read"] or row["programs"] else None
        changed.update(dict.fromkeys(names := changed_inputs(record or {}, written)))
        return not names and not (retry_failed and row["ending"] in FAILURES)

    holding = {row["key"] for row in rows if holds(row)}
    due = {run.key for run in experiment.runs if not (takes.get(run.key) and takes[run.key][-1]["key"] in holding)}
    pending = Pending()
    if changed and due:
        pending.notes.append(f"{listing(list(changed))} has changed, so the runs that used it are done again")
    elif programs := sorted({name for row in rows for name in row["programs"] or ()}):
        pending.notes.append(
            f"stored runs have started {listing(programs)}, which is unchanged; pespbench cannot tell whether what "
            "such a program reads has changed"
        )
    if experiment.baseline is not None:
        due = _with_partners(experiment, takes, holding, due, pending.notes)
    for run in (run for run in experiment.runs if run.key in due):
        is_further_take = takes.get(run.key) and experiment.baseline is not None
        pending.runs.append(replace(run, key=take_key(run.key, session)) if is_further_take else run)
    return pending


def _with_partners(
    experiment: Experiment, takes: dict[str, list[Row]], holding: set[str], due: set[str], notes: list[str]
) -> set[str]:
    """A method is due unless a take of the baseline was timed with it, and the baseline is due if any method is."""
    blocks: defaultdict[tuple[str, int], list[Run]] = defaultdict(list)
    for run in experiment.runs:
        blocks[run.block].append(run)
    needed: set[str] = set()
    repeated: defaultdict[str | None, int] = defaultdict(int)
    for block in blocks.values():
        baseline = next(run for run in block if run.method == experiment.baseline)
        partners = [row for row in takes.get(baseline.key, []) if row["key"] in holding]
        own = [
            run
            for run in block
            if run is not baseline and (run.key in due or not partner_among(partners, takes[run.key][-1]))
        ]
        for run in [*own, baseline] if own else []:
            needed.add(run.key)
            repeated[run.method] += run.key not in due
    if count := repeated.pop(experiment.baseline, 0):
        notes.append(f"the baseline {experiment.baseline} is timed again beside the new runs, in {count} of its own")
    if names := [str(name) for name, count in repeated.items() if count]:
        notes.append(f"{listing(names)} is timed again where no run of the baseline was timed beside it")
    return needed
