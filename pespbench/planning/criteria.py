"""Each criterion alone, at its best and at its worst; and the trade-off of trains against waiting."""

from __future__ import annotations

import math
from dataclasses import dataclass

from pespbench.planning.builder import Blueprint
from pespbench.planning.links import Tables
from pespbench.planning.rules import Rule, train_cap
from pespbench.planning.study import Study


@dataclass(frozen=True)
class Extreme:
    """No timetable goes beyond `bound`, and one reaches `reached`. They are equal if `proven`."""

    bound: float
    reached: float | None
    proven: bool


@dataclass(frozen=True)
class Range:
    criterion: str
    least: Extreme
    greatest: Extreme


@dataclass(frozen=True)
class TradeOff:
    """The least mean wait, in percent of the period, with at most so many trains."""

    trains: int
    wait: Extreme


def _extreme(study: Study, blueprint: Blueprint, tables: Tables, unit: float, constant: float = 0.0) -> Extreme:
    """Optimise `constant + tables`: down if `unit` is positive, else up. Counting in `unit` keeps weights whole."""
    solution = study.solve(blueprint, {link: table / unit for link, table in tables.items()})
    if solution.result.ending == "interrupted":
        raise KeyboardInterrupt
    bound = constant + unit * (math.inf if solution.lower_bound is None else solution.lower_bound)
    reached = None if solution.times is None else round(constant + blueprint.total(tables, solution.times), 9) + 0.0
    proven = solution.result.status == "optimal"
    return Extreme(reached if proven and reached is not None else bound, reached, proven)


def _wait_unit(study: Study, top: int | None) -> float:
    return 100 / study.network.period / (sum(change.weight for change in study.network.by_weight[:top]) or 1)


def _fleet(study: Study, blueprint: Blueprint, sign: int) -> Extreme:
    tables, running = blueprint.trains_of(study.network.lines)
    found = _extreme(study, blueprint, tables, sign / study.network.period, running)
    whole = sign * math.ceil(sign * found.bound - 1e-6)
    return Extreme(whole, found.reached, whole == found.reached)


def criterion_ranges(study: Study, rules: list[Rule]) -> list[Range]:
    """The bounds hold for every timetable that keeps `rules`."""
    blueprint, top, precision = study.blueprint(rules), study.scenario.evaluation.top, study.network.precision
    criteria = {
        "mean_wait_percent": (blueprint.mean_wait(), _wait_unit(study, None)),
        "top_wait_percent": (blueprint.mean_wait(top), _wait_unit(study, top)),
        "extra_dwell_s": ({link: precision * table for link, table in blueprint.extra_dwell.items()}, precision),
    }
    return [Range("trains", _fleet(study, blueprint, 1), _fleet(study, blueprint, -1))] + [
        Range(name, _extreme(study, blueprint, tables, unit), _extreme(study, blueprint, tables, -unit))
        for name, (tables, unit) in criteria.items()
    ]


def trade_off(study: Study, rules: list[Rule]) -> list[TradeOff]:
    """From the least fleet up, until more trains gain nothing."""
    blueprint, unit = study.blueprint(rules), _wait_unit(study, None)
    fewest, most = (_fleet(study, blueprint, sign) for sign in (1, -1))
    best = _extreme(study, blueprint, blueprint.mean_wait(), unit)
    points: list[TradeOff] = []
    for trains in range(round(fewest.reached or fewest.bound), round(most.bound) + 1):
        capped = study.blueprint([*rules, train_cap(tuple(study.network.lines), trains)])
        wait = _extreme(study, capped, capped.mean_wait(), unit)
        # fewer trains are allowed too, and no fleet beats the unlimited one
        earlier = [point.wait.reached for point in points[-1:]]
        reached = min((value for value in (wait.reached, *earlier) if value is not None), default=None)
        bound = max(wait.bound, best.bound)
        points.append(TradeOff(trains, Extreme(bound, reached, reached is not None and reached <= bound + 1e-9)))
        if reached is not None and best.reached is not None and reached <= best.reached + 1e-9:
            break
    return points
