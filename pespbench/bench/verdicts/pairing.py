"""What each of two paired runs is charged, so that neither a timeout nor a crash is dropped or looks good."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from pespbench.bench.storage.rows import FAILURES, strategy_of
from pespbench.bench.verdicts.measure import Side
from pespbench.support.errors import FALSE_BOUND, FALSE_CUT

if TYPE_CHECKING:
    import pandas as pd

_UNLIMITED_FACTOR = 10.0  # Without a time limit, a failure counts as so many times the longest run.
# What a run reports until so long after its limit still counts. Less would miss a search's last word.
_LATE_SHARE = 0.02
_LATE_SECONDS = 0.1
PAIRED_ON = ["family", "instance", "seed"]


def is_solved(runs: pd.DataFrame) -> pd.Series:
    """Whether each run proved its answer or, where it was to stop early, got that far."""
    stopped_early = (runs["stop_after"] != "end") & (runs["ending"] == "finished")
    return runs["status"].isin(["optimal", "infeasible"]) | stopped_early


def problem_of(runs: pd.DataFrame) -> pd.Series:
    """What each run makes of its instance, in words. It is empty for the whole instance with fixed routes."""

    def words(relax: float, focus: float, reroute: bool) -> str:
        if reroute:
            return "reroute"
        if relax > 0:
            return f"relax={relax:g}"
        return f"focus={focus:g}" if focus < 100 else ""

    columns = runs["relax"].astype(float), runs["focus"].astype(float), runs["reroute"]
    return runs.assign(problem=list(map(words, *columns)))["problem"]


def charged(runs: pd.DataFrame, least_limit: float = 0.0, records: Mapping[str, float] | None = None) -> pd.DataFrame:
    """Add how each run ended, and what it counts as in seconds, gap, objective and bound.

    A run has `failed` if it crashed or is `wrong`. It `gave_up` if it ended by itself without being `solved`, and it
    was `killed` if it went on beyond its limit.

    It is wrong if its bound is above a timetable: one of any run, or one of the `records` by instance. A run with a
    limit below `least_limit` is charged as if it had had that one, and had let the rest of the time pass.
    """
    problem = problem_of(runs)
    best = runs["objective"].groupby([runs["instance"], problem]).transform("min")
    listed = runs["instance"].map(records or {}).astype(float)
    best = np.fmin(best, listed.where(problem == ""))
    wrong = (runs["lower_bound"] > best * (1 + 1e-9)) | ((runs["status"] == "infeasible") & best.notna())
    wrong |= runs["message"].str.contains(f"{FALSE_BOUND}|{FALSE_CUT}", na=False)
    failed = runs["ending"].isin(FAILURES) | wrong
    solved = is_solved(runs) & ~failed
    own_limit = runs["time_limit"].astype(float)
    limit = own_limit.clip(lower=least_limit)
    limit = limit.where(np.isfinite(limit), _UNLIMITED_FACTOR * runs["seconds"].max())
    seconds = runs["seconds"]
    if "compile_seconds" in runs:
        seconds = seconds - runs["compile_seconds"].astype(float).fillna(0)
    gap = runs["gap_integral"] + runs["gap"].fillna(1) * (limit - runs["seconds"])
    in_time = np.array([_values_in_time(run) for run in runs.itertuples()], float).reshape(-1, 2)
    strategies = [strategy_of(run) for run in runs.to_dict("records")]
    return runs.copy().assign(  # A copy has its many columns in few blocks, which keeps pandas fast.
        goal=[strategy.goal for strategy in strategies],
        solver_name=[strategy.solver_name for strategy in strategies],
        has_plugin=[strategy.has_plugin for strategy in strategies],
        problem=problem,
        best_objective=best,
        wrong=wrong,
        failed=failed,
        solved=solved,
        gave_up=(runs["ending"] == "finished") & ~solved & ~failed,
        killed=(runs["ending"] == "time-limit") & (runs["seconds"] > _latest(own_limit)),
        first_objective=runs["history"].map(_first_objective).astype(float),
        limit=limit,
        wall_seconds=runs["seconds"],
        charged_seconds=seconds.where(solved, limit),
        charged_gap=gap.mask(failed, limit).clip(lower=1e-9),
        charged_objective=np.nan_to_num(in_time[:, 0], nan=np.inf, posinf=np.inf),
        charged_bound=np.where(wrong, 0, np.nan_to_num(in_time[:, 1])),
    )


def _latest(limit: Any) -> Any:
    """The last moment at which a report still counts."""
    return limit * (1 + _LATE_SHARE) + _LATE_SECONDS


def _first_objective(history: list[Any] | None) -> float | None:
    return next((objective for _, objective, _ in history or () if objective is not None), None)


def _values_in_time(run: Any) -> tuple[float | None, float | None]:
    """A run's objective and bound at its limit. A plug-in that ignores its budget runs on until it is killed."""
    latest = _latest(run.time_limit or np.inf)
    if not run.history or not run.history[-1][0] > latest:
        return run.objective, run.lower_bound
    in_time = [(objective, bound) for seconds, objective, bound in run.history if seconds <= latest]
    return in_time[-1] if in_time else (None, None)


def pairs(own: pd.DataFrame, base: pd.DataFrame, on: Sequence[str] = PAIRED_ON) -> pd.DataFrame:
    """Pair the `charged` runs that agree `on` these columns. The second run's columns have `base_` before their names.

    A pair is `together` if its runs were made in one session on one machine. Of several partners, such a one is taken.
    Where neither run is solved, `gap_ratio` is that of their gap integrals.
    """
    partners = base.rename(columns=lambda name: name if name in on else f"base_{name}")
    both = own.copy().assign(own_row=range(len(own))).merge(partners, on=list(on))
    known = [name for name in ("session", "machine", "processor") if name in own]  # `load_results` has none of them.
    alike = [both[name].fillna("") == both[f"base_{name}"].fillna("") for name in known]
    both = both.copy().assign(together=np.all(alike, axis=0))  # It is copied into one piece, or pandas would warn.
    both = both.sort_values(["own_row", "together"], kind="stable").drop_duplicates("own_row", keep="last")
    neither = ~both["solved"] & ~both["base_solved"]
    return both.assign(gap_ratio=(both["charged_gap"] / both["base_charged_gap"]).where(neither))


def runs_of(paired: pd.DataFrame, side: Side) -> pd.DataFrame:
    """One side's runs in a table of pairs, with their columns named as in a table of runs."""
    if side is Side.OWN:
        return paired
    own = [name for name in paired.columns if name.startswith(side.value)]
    return paired[own].rename(columns=lambda name: name.removeprefix(side.value))
