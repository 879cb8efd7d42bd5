"""The tables of a plan, in the planner's words."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from pespbench.planning.criteria import Extreme
from pespbench.planning.evaluation import Evaluation
from pespbench.planning.network.clock_times import journey
from pespbench.planning.network.corridors import Corridor, departures, gaps
from pespbench.planning.network.network import Change, Route, Turn, clock
from pespbench.planning.planner import Plan
from pespbench.planning.remarks import changed_service
from pespbench.report.captions import counted
from pespbench.report.sheet import Sheet
from pespbench.support.numbers import number

_SHOWN_GAINS = 5


def overview_sheets(plan: Plan) -> list[Sheet]:
    """What fits on a screen. An infeasible plan has its conflicts, and then the plan that results from loosening."""
    sheets = [_summary(plan), *(_conflict(plan, index) for index in range(len(plan.conflicts)))]
    if plan.evaluation:
        sheets += [trains_sheet(plan, plan.evaluation), _gains(plan, plan.evaluation), _ranges(plan), _trade_off(plan)]
    if plan.loosened:
        sheets.append(_summary(plan.loosened, ", with the first loosening of each conflict"))
    return [sheet.without_empty_columns() for sheet in sheets if sheet.rows]


def _figures(found: Evaluation) -> dict[str, object]:
    return {
        "Trains": found.trains,
        "Mean wait, % of the period": f"{found.mean_wait_percent:.1f}",
        f"Mean wait on the top {found.top}, %": f"{found.top_wait_percent:.1f}",
        **({"Wait on shared platforms, min:s": clock(found.platform_wait_s)} if found.platform_wait_s else {}),
        "Extra dwell, min:s": clock(found.extra_dwell_s),
        "Turning slack, min:s": clock(found.turning_slack_s),
        "Changes with zero waiting": found.zero_wait_changes,
    }


def _summary(plan: Plan, suffix: str = "") -> Sheet:
    own, reference = (_figures(found) if found else {} for found in (plan.evaluation, plan.reference))
    rows = [[name, own.get(name), reference.get(name)] for name in own or reference] or [["Timetable", "none", None]]
    gap = f", gap {plan.gap:.2%}" if plan.gap else ""
    notes = [
        (f"Objective {number(plan.objective)}{gap}." if plan.objective is not None else ""),
        plan.message,
        *(f"In the reference, {remark}." for remark in service_remarks(plan)),
        (f"{plan.network.note}." if plan.network.note else ""),
    ]
    scenario = plan.scenario.name + (f" ({plan.scenario.title})" if plan.scenario.title else "")
    title = f"{plan.network.name}, scenario {scenario}{suffix}: {plan.status}"
    return Sheet("summary", title, ["Figure", "Plan", "Reference"], rows, [note for note in notes if note])


def service_remarks(plan: Plan) -> list[str]:
    """How the reference differs from today's real service."""
    return changed_service(plan.network) if plan.reference and not plan.reference_file else []


def _conflict(plan: Plan, index: int) -> Sheet:
    conflict = plan.conflicts[index]
    network = plan.network
    remedies = {rule: loosened.describe(network) for rule, loosened in conflict.remedies}
    ordered = [*remedies, *(rule for rule in conflict.rules if rule not in remedies)]
    rows = [[rule.describe(network), remedies.get(rule, "no loosening of this rule alone")] for rule in ordered]
    note = (
        "Any fewer of them can." if conflict.proven else "A solve hit its limit, so fewer or less loosening might do."
    )
    return Sheet(f"conflict-{index + 1}", "These rules cannot hold together", ["Rule", "Least loosening"], rows, [note])


def trains_sheet(plan: Plan, found: Evaluation) -> Sheet:
    before = plan.reference.trains_per_line if plan.reference else {}
    rows = [[line, trains, before.get(line)] for line, trains in found.trains_per_line.items()]
    return Sheet("trains", "Trains per line", ["Line", "Plan", "Reference"], rows).without_empty_columns()


def _gains(plan: Plan, found: Evaluation) -> Sheet:
    gains = plan.gains()
    winners = [pair for pair in gains if pair[1] > 0]
    losers = [pair for pair in gains if pair[1] < 0]
    rows = [
        [
            f"{change.station}: {change.feeder.label}, then {change.connections()}",
            *(change.weight, clock(found.waits_s[change] + saved), clock(found.waits_s[change])),
        ]
        for change, saved in losers[::-1][:_SHOWN_GAINS] + winners[:_SHOWN_GAINS]
    ]
    note = ". ".join(
        f"{title}: {counted(len(group), 'change')}, "
        f"with a weight of {number(float(sum(change.weight for change, _ in group)))}"
        for title, group in (("Longer waits", losers), ("Shorter waits", winners))
    )
    header = ["Change", "Weight", "Wait before", "Wait after"]
    return Sheet("gains", "Who loses and wins most against the reference", header, rows, [f"{note}."])


def _extreme(found: Extreme) -> str:
    return number(float(found.bound)) + ("" if found.proven else f" (reached: {number(found.reached) or 'none'})")


def _ranges(plan: Plan) -> Sheet:
    names = {
        "trains": "Trains",
        "mean_wait_percent": "Mean wait, % of the period",
        "top_wait_percent": f"Mean wait on the top {plan.scenario.evaluation.top}, %",
        "extra_dwell_s": "Extra dwell, s",
    }
    rows = [[names[entry.criterion], _extreme(entry.least), _extreme(entry.greatest)] for entry in plan.ranges]
    note = "Proven under the scenario's rules. A timetable reaches each bound, unless brackets say otherwise."
    return Sheet("bounds", "Each criterion alone", ["Criterion", "Lower bound", "Upper bound"], rows, [note])


def _trade_off(plan: Plan) -> Sheet:
    rows = [[point.trains, _extreme(point.wait)] for point in plan.trade_off]
    return Sheet("trade-off", "Trains against waiting", ["Trains, at most", "Lower bound on the mean wait, %"], rows)


def _clock_of(plan: Plan, found: Evaluation, event: int, interval: int) -> str:
    return plan.network.clock(found.times[event] % interval)


def changes_sheet(
    plan: Plan,
    found: Evaluation,
    changes: Sequence[Change],
    title: str,
    name: str = "waiting",
    name_of: Callable[[Route], str] = str,
) -> Sheet:
    """Arrival and departure are those of the first trains in the period."""
    rows = [
        [
            *(change.station, name_of(change.feeder), _clock_of(plan, found, change.events[0], change.feeder.interval)),
            change.connections(name_of),
            " or ".join(_clock_of(plan, found, own.events[1], own.connection.interval) for own in change.options),
            *(clock(found.least_change_s[change]), change.weight, clock(found.waits_s[change])),
            plan.reference and clock(plan.reference.waits_s[change]),
        ]
        for change in changes
    ]
    header = ["Station", "From", "Arrival", "To", "Departure", "Change time", "Weight", "Wait", "Reference wait"]
    sheet = Sheet(name, title, header, rows)
    return sheet.without_empty_columns() if rows else sheet


def turns_sheet(
    plan: Plan, found: Evaluation, turns: Sequence[Turn], title: str = "Turns", name: str = "turns"
) -> Sheet:
    rows = [
        [
            " to ".join(dict.fromkeys([turn.arriving.line, turn.departing.line])),
            turn.station,
            _clock_of(plan, found, turn.arriving.last_event, turn.arriving.interval),
            _clock_of(plan, found, turn.departing.first_event, turn.departing.interval),
            *(clock(found.turns_s[turn]), plan.network.clock(turn.least or 0)),
        ]
        for turn in turns
    ]
    return Sheet(name, title, ["Line", "Terminus", "Arrival", "Departure", "Turn", "Least turn"], rows)


def corridors_sheet(plan: Plan, found: Evaluation, corridors: Sequence[Corridor]) -> Sheet:
    network = plan.network

    def figures(evaluation: Evaluation | None, corridor: Corridor) -> list[str | None]:
        if evaluation is None:
            return [None, None]
        spacing = gaps(departures(corridor.sections[0], evaluation.times, network.period), network.period)
        return [", ".join(map(network.clock, spacing)), clock(evaluation.platform_waits_s[corridor])]

    rows = [[str(own), ", ".join(own.lines), *figures(found, own), *figures(plan.reference, own)] for own in corridors]
    header = ["Corridor", "Lines", "Gaps", "Wait", "Reference gaps", "Reference wait"]
    note = "The gaps are at its first station. The wait is that of someone who comes at random, on all its platforms."
    return Sheet("corridors", "Sections that several lines serve", header, rows, [note]).without_empty_columns()


def line_sheet(plan: Plan, found: Evaluation, route: Route) -> Sheet:
    network = plan.network
    rows = [
        [stop.station, *(None if time is None else clock(time % (network.period * network.precision)) for time in call)]
        for stop, call in zip(route.stops, journey(network, route, found.times), strict=True)
    ]
    note = f"Minutes and seconds into the period of {network.clock(network.period)}, for the first train."
    return Sheet("clock-times", route.label, ["Station", "Arrival", "Departure"], rows, [note])
