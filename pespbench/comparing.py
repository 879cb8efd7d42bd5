"""`compare`: is a method better than the baseline?"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from pespbench.bench.comparison import Comparison, load_comparison
from pespbench.bench.contest import Contender, contest
from pespbench.bench.experiment import Experiment
from pespbench.bench.finding import Finder, listed, search_folders
from pespbench.bench.records import Store
from pespbench.bench.runner import execute
from pespbench.bench.suites import any_suite
from pespbench.instance import Instance
from pespbench.report.results_page import write_report

_NAME_LENGTH = 80


def compare(
    methods: Contender | Sequence[Contender],
    *more_methods: Contender,
    baseline: Contender | None = None,
    suite: str | Path | Instance | Sequence[str | Path | Instance] = "quick",
    seeds: int | None = None,
    jobs: int | None = None,
    out: str | Path | None = None,
    data: str | Path | None = None,
    dask: str | None = None,
    retry_failed: bool = False,
    progress: Callable[[str], object] = bool,
    **options: Any,
) -> Comparison:
    """Run the methods and the baseline in pairs on a suite, write a report into `out`, and return the verdicts.

    A method is a basis such as "swap:moves=500", or options of `solve` such as "cuts=flip" or `{"cuts": "flip"}`.
    Further `options` hold for all. Runs that `out` holds already are not repeated.
    """
    members = any_suite(suite, Finder(search_folders(Path(), data)))
    experiment = contest(members, [*listed(methods), *more_methods], baseline, seeds, options)
    store = Store(out or _default_folder(experiment))
    execute(experiment, store, jobs, dask, retry_failed, progress)
    write_report(store.folder)
    progress(f"wrote {store.folder / 'report.html'}, with tables/ and figures/ beside it")
    return load_comparison(store.folder)


def _default_folder(experiment: Experiment) -> Path:
    stored = experiment.extras["comparison"]
    words = ["compare", Path(stored["suite"]).name, *sorted(set(stored["methods"]))]
    return Path("pespbench-results", re.sub(r"\W+", "-", " ".join(words))[:_NAME_LENGTH].rstrip("-"))
