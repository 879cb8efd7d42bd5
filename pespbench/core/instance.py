"""The instance model: immutable arrays."""

from __future__ import annotations

import hashlib
import math
import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from pespbench.core.demand import Demand
from pespbench.support import limits
from pespbench.support.arrays import Array
from pespbench.support.display import Displayed
from pespbench.support.errors import InputError, shortened

if TYPE_CHECKING:
    import networkx as nx

Timetable = dict[Hashable, int]


def frozen(values: Any, dtype: type, name: str = "") -> Array:
    """The values as an array that cannot be changed. `name` is for the error."""
    try:
        array: Array = np.array(values, dtype=dtype)
        integral = dtype is not np.int64 or np.array_equal(array, values)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must hold numbers of ordinary size") from None
    if not integral:
        raise InputError(f"{name} must hold whole numbers")
    array.flags.writeable = False
    return array


def activity_fault(lower: int, upper: int, weight: float) -> str | None:
    """Why these numbers make no activity, or None if they do."""
    if upper < lower:
        return f"upper bound {upper} is below lower bound {lower}"
    if max(abs(lower), abs(upper)) > limits.MAX_BOUND:
        return f"a bound is beyond the limit of {limits.MAX_BOUND:,}"
    if weight < 0:
        return f"weight {weight:g} is negative"
    if not weight <= limits.MAX_WEIGHT:
        return f"weight {weight:g} is beyond the limit of {limits.MAX_WEIGHT:g}"
    return None


def period_fault(period: Any) -> str | None:
    """Why this is no period, or None if it is one."""
    if isinstance(period, int | np.integer) and 1 <= period <= limits.MAX_PERIOD:
        return None
    return f"the period must be a whole number from 1 to the limit of {limits.MAX_PERIOD:,}, not {period!r}"


def event_periods_fault(periods: Iterable[int]) -> str | None:
    """Why events cannot have these periods together, or None if they can."""
    distinct = set(periods)
    if fault := next(filter(None, map(period_fault, distinct)), None):
        return fault
    if math.lcm(*distinct) > limits.MAX_PERIOD:
        return f"the events' periods have no common multiple within the limit of {limits.MAX_PERIOD:,}"
    return None


@dataclass(frozen=True, eq=False, repr=False)
class Instance(Displayed):
    """A periodic event scheduling problem: events, and activities between them. It is immutable.

    Under a timetable an activity's slack is `(time[head] - time[tail] - lower) % period`. It may be at most
    `upper - lower`, and costs `weight` a unit.

    Attributes:
        period: That of all events, or the least common multiple of their own.
        tail: For each activity, the position in `event_ids` of the event where it starts.
        head: The same for its end.
        lower: Each activity's least duration, a whole number.
        upper: Its greatest.
        weight: Its cost for a unit of slack, at least 0.
        event_ids: The user's names for the events.
        activity_ids: Those for the activities; by default 1, 2, 3 and so on.
        kinds: Empty, or each activity's type, such as "drive" or "change".
        name: For reports.
        event_periods: Empty, or a period for each event. An activity holds modulo the gcd of its events' periods.
        demand: What `load` reads from TimPassLib and LinTim. With it, timetables also have a travel time.
        event_details: For each event id, what its file says of it, such as its `line_id` and its `stop_id`.

    Examples:
        >>> ring = pb.Instance.from_activities([("a", "b", 3, 5, 2), ("b", "a", 4, 6, 1)], period=10)
        >>> ring.slack(np.array([0, 4])).tolist()
        [1, 2]

    References:
        Serafini and Ukovich, *A Mathematical Model for Periodic Scheduling Problems*, SIAM J. Discrete Math., 1989.
    """

    period: int
    tail: Array
    head: Array
    lower: Array
    upper: Array
    weight: Array
    event_ids: tuple[Hashable, ...]
    activity_ids: tuple[Hashable, ...] = ()
    kinds: tuple[str, ...] = ()
    name: str = "instance"
    event_periods: tuple[int, ...] = ()
    demand: Demand | None = None
    event_details: Mapping[Any, dict[str, str]] | None = None

    def __post_init__(self) -> None:
        if fault := period_fault(self.period):
            raise InputError(fault)
        settled = {name: frozen(getattr(self, name), np.int64, name) for name in ("tail", "head", "lower", "upper")}
        self.__dict__.update(
            settled,
            **self._settled_periods(),
            weight=frozen(self.weight, np.float64, "weight"),
            event_ids=tuple(self.event_ids),
            activity_ids=tuple(self.activity_ids) or tuple(range(1, len(self.tail) + 1)),
            kinds=tuple(self.kinds),
        )
        self._validate()

    def _settled_periods(self) -> dict[str, Any]:
        own = tuple(frozen(self.event_periods, np.int64, "event_periods").tolist())
        if len(own) not in (0, len(self.event_ids)):
            raise InputError("event_periods must have one period for each event")
        if fault := event_periods_fault(own):
            raise InputError(fault)
        return {
            "period": math.lcm(*set(own)) if own else int(self.period),
            "event_periods": own if len(set(own)) > 1 else (),
        }

    def _validate(self) -> None:
        if self.n_activities > limits.MAX_ACTIVITIES or self.n_events > limits.MAX_EVENTS:
            raise InputError(f"the limits are {limits.MAX_ACTIVITIES:,} activities and {limits.MAX_EVENTS:,} events")
        columns = (self.head, self.lower, self.upper, self.weight, self.activity_ids, self.kinds or self.tail)
        if any(len(column) != self.n_activities for column in columns):
            raise InputError("tail, head, lower, upper, weight, activity_ids and kinds must have one length")
        if len(set(self.event_ids)) < self.n_events or len(set(self.activity_ids)) < self.n_activities:
            raise InputError("event ids and activity ids must be unique")
        ends = np.concatenate([self.tail, self.head])
        if np.any((ends < 0) | (ends >= self.n_events)):
            raise InputError("tail and head must be positions in event_ids")
        if self.n_activities:
            size = np.maximum(np.abs(self.lower), np.abs(self.upper))
            for a in (self.span.argmin(), size.argmax(), self.weight.argmin(), self.weight.argmax()):
                if fault := activity_fault(self.lower[a], self.upper[a], self.weight[a]):
                    raise InputError(f"activity {self.activity_ids[a]}: {fault}")

    def __reduce__(self) -> tuple[Any, ...]:
        return Instance, tuple(getattr(self, column.name) for column in fields(self))

    def __repr__(self) -> str:
        periods = f"periods {sorted(set(self.event_periods))}" if self.event_periods else f"period {self.period}"
        return f"<Instance {self.name}: {self.n_events} events, {self.n_activities} activities, {periods}>"

    @classmethod
    def from_activities(
        cls,
        activities: Iterable[Sequence[Any]],
        period: int,
        *,
        events: Iterable[Hashable] = (),
        event_periods: Mapping[Any, int] | None = None,
        **labels: Any,
    ) -> Instance:
        """Build from rows `(from, to, lower, upper, weight)`. `labels` are `activity_ids`, `kinds` and `name`.

        `event_periods` has those events that repeat at another period than `period`.

        Examples:
            >>> pb.Instance.from_activities([("a", "b", 3, 5, 2)], 60, event_periods={"a": 20}).activity_periods
            array([20])
        """
        rows = list(activities)
        if any(len(row) != 5 for row in rows):
            raise InputError("each activity must be (from, to, lower, upper, weight)")
        event_ids = tuple(dict.fromkeys([*events, *(event for row in rows for event in row[:2])]))
        position = {event: index for index, event in enumerate(event_ids)}
        columns: list[Any] = [[position[row[end]] for row in rows] for end in (0, 1)]
        columns += [[row[number] for row in rows] for number in (2, 3, 4)]
        tail, head, lower, upper, weight = columns
        if event_periods:
            if not isinstance(event_periods, Mapping) or not event_periods.keys() <= position.keys():
                raise InputError("event_periods must map events of the instance to their periods")
            labels["event_periods"] = [event_periods.get(event, period) for event in event_ids]
        return cls(period, tail, head, lower, upper, weight, event_ids, **labels)

    @classmethod
    def from_networkx(cls, graph: nx.DiGraph, period: int | None = None) -> Instance:
        """Build from a directed graph or multigraph whose edges have `lower`, `upper` and (else 0) `weight`.

        A node may have a `period` of its own.
        """
        if not graph.is_directed():
            raise InputError("activities have a direction: pass a DiGraph or a MultiDiGraph")
        edges = sorted(graph.edges(data=True), key=lambda edge: edge[2].get("position", math.inf))
        for source, target, data in edges:
            if "lower" not in data or "upper" not in data:
                raise InputError(f"edge ({source!r}, {target!r}) needs the attributes 'lower' and 'upper'")
        labels = {
            label: [data[attribute] for *_, data in edges]
            for label, attribute in (("activity_ids", "id"), ("kinds", "kind"))
            if all(attribute in data for *_, data in edges)
        }
        rows = [(source, target, d["lower"], d["upper"], d.get("weight", 0)) for source, target, d in edges]
        period = graph.graph.get("period") if period is None else period
        own = {event: value for event, value in graph.nodes(data="period") if value is not None}
        if period is None and own and len(own) == len(graph):
            period = 1  # No event takes it.
        name = graph.name or "instance"
        return cls.from_activities(rows, period, events=graph.nodes, event_periods=own, name=name, **labels)

    def to_networkx(self) -> nx.MultiDiGraph:
        """A multigraph on the event ids. An edge's key is its activity's position in the arrays."""
        import networkx as nx

        graph = nx.MultiDiGraph(period=self.period, name=self.name)
        graph.add_nodes_from(self.event_ids)
        nx.set_node_attributes(graph, dict(zip(self.event_ids, self.event_periods, strict=False)), "period")
        for a, (source, target, lower, upper, weight) in enumerate(self.rows()):
            data = {"id": self.activity_ids[a], "position": a} | ({"kind": self.kinds[a]} if self.kinds else {})
            graph.add_edge(source, target, key=a, lower=lower, upper=upper, span=upper - lower, weight=weight, **data)
        return graph

    def rows(self) -> list[tuple[Hashable, Hashable, int, int, float]]:
        """Each activity as `(from, to, lower, upper, weight)`."""
        ends = ([self.event_ids[event] for event in end.tolist()] for end in (self.tail, self.head))
        return list(zip(*ends, self.lower.tolist(), self.upper.tolist(), self.weight.tolist(), strict=True))

    @property
    def n_events(self) -> int:
        return len(self.event_ids)

    @property
    def n_activities(self) -> int:
        return len(self.tail)

    def periods_at(self, events: Array) -> tuple[int, ...]:
        """The `event_periods` of an instance that has the events at these positions."""
        return tuple(self.periods[events].tolist()) if self.event_periods else ()

    @cached_property
    def periods(self) -> Array:
        """Each event's period, also where all have the same."""
        return frozen(self.event_periods or np.full(self.n_events, self.period), np.int64)

    @cached_property
    def activity_periods(self) -> Array:
        """The period modulo which each activity holds: the gcd of its two events' periods."""
        return frozen(np.gcd(self.periods[self.tail], self.periods[self.head]), np.int64)

    @cached_property
    def span(self) -> Array:
        """Each activity's upper bound minus its lower bound."""
        return frozen(self.upper - self.lower, np.int64)

    @cached_property
    def max_slack(self) -> Array:
        """The span, capped at one less than the activity's period, which no slack reaches."""
        return frozen(np.minimum(self.span, self.activity_periods - 1), np.int64)

    @cached_property
    def is_free(self) -> Array:
        """A mask of the activities that allow every slack, and so forbid no timetable."""
        return frozen(self.span >= self.activity_periods - 1, bool)

    @cached_property
    def digest(self) -> str:
        """A hash of everything but the name and the demand."""
        sha = hashlib.sha256(repr((self.period, self.event_ids, self.activity_ids, self.kinds)).encode())
        for column in (self.tail, self.head, self.lower, self.upper, self.weight):
            sha.update(column.tobytes())
        sha.update(np.array(self.event_periods, np.int64).tobytes())
        return sha.hexdigest()

    def slack(self, times: Array) -> Array:
        """Each activity's slack under `times`, an array in the order of `event_ids`."""
        return (times[self.head] - times[self.tail] - self.lower) % self.activity_periods

    def objective(self, times: Array) -> float:
        """The weighted slack under `times`, whether or not they are feasible."""
        return math.fsum((self.weight * self.slack(times)).tolist())

    def admits(self, times: Array) -> bool:
        """Whether `times` are feasible: no slack exceeds its span."""
        return bool(np.all(self.slack(times) <= self.span))

    def subset(self, activities: Array) -> Instance:
        """The same events with only the activities at these positions."""
        arrays = {name: getattr(self, name)[activities] for name in ("tail", "head", "lower", "upper", "weight")}
        ids = tuple(self.activity_ids[a] for a in activities)
        kinds = tuple(self.kinds[a] for a in activities) if self.kinds else ()
        return replace(self, **arrays, activity_ids=ids, kinds=kinds)

    def renamed(self, name: str) -> Instance:
        return replace(self, name=name)

    def with_events_in_order(self, events: Array) -> Instance:
        """The same instance, whose first event is the one at position `events[0]`, and so on."""
        position = np.argsort(events)
        ids = tuple(self.event_ids[v] for v in events)
        periods = self.periods_at(events)
        return replace(self, tail=position[self.tail], head=position[self.head], event_ids=ids, event_periods=periods)

    def edge_at(self, position: int, sign: int) -> tuple[Hashable, ...]:
        """An activity as an edge of `to_networkx`. Only an undirected edge is turned round by a `sign` of -1."""
        return self.event_ids[self.tail[position]], self.event_ids[self.head[position]], position


def require_instance(given: object) -> None:
    """Refuse anything but an instance, and say how to get one."""
    if isinstance(given, str | os.PathLike):
        raise InputError(f"an instance is needed, not its name: pass pespbench.load({os.fspath(given)!r})")
    if not isinstance(given, Instance):
        raise InputError(f"an instance is needed, as from pespbench.load, and not {shortened(given)}")


def times_of(instance: Instance, timetable: Mapping[Hashable, int] | Array) -> Array:
    """A timetable as an array in the order of the instance's events. It may be one already."""
    if isinstance(timetable, np.ndarray):
        if timetable.shape != (instance.n_events,):
            raise InputError(f"an array of times needs one for each of the {instance.n_events} events")
        return frozen(timetable, np.int64, "a timetable") % instance.periods
    if not hasattr(timetable, "keys"):
        raise InputError(
            f"a timetable is a dict from event id to time, or a numpy array, and not {shortened(timetable)}"
        )
    if missing := [event for event in instance.event_ids if event not in timetable]:
        raise InputError(f"the timetable has no time for {len(missing)} of the events, first for {missing[0]!r}")
    return frozen([timetable[event] for event in instance.event_ids], np.int64, "a timetable") % instance.periods


def timetable_of(instance: Instance, times: Array) -> Timetable:
    """An array of times as a timetable, by event id."""
    return dict(zip(instance.event_ids, (times % instance.periods).tolist(), strict=True))


def without_free_activities(instance: Instance) -> Instance:
    """The activities that decide which times are feasible."""
    return instance.subset(np.flatnonzero(~instance.is_free))
