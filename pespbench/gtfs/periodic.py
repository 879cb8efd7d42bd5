"""From trips to periodic lines.

A feed or the window may cut trips short, so no trip need be whole. A section that is run at the same time in at
least three of four periods is periodic, and trips link such sections into courses. Two opposite courses, or a ring,
make a line, and lines that are evenly spaced copies of each other make one that runs several times a period.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from pespbench.gtfs.trips import Trip


@dataclass(frozen=True, order=True)
class Section:
    """Times are in steps, and `departure` is modulo the period."""

    line: str
    origin: str
    destination: str
    departure: int
    run: int
    stops: tuple[str, str] = field(compare=False)
    route_id: str = field(compare=False)


Course = tuple[Section, ...]


@dataclass(frozen=True)
class Line:
    """One course for a ring and else two, of the first of the `trains` in a period."""

    courses: tuple[Course, ...]
    trains: int


def periodic_lines(
    trips: Sequence[Trip], stations: Mapping[str, str], window: tuple[int, int], period: int, precision: int
) -> tuple[list[Line], dict[str, tuple[int, int]]]:
    """The lines; and for each name, how many of its runs between two stops they leave out, and of how many."""
    first, last = -(-window[0] // precision), window[1] // precision
    departures: dict[Section, set[int]] = defaultdict(set)
    links: Counter[tuple[Section, Section]] = Counter()
    for trip in trips:
        sections = []
        for here, there in pairwise(trip.calls):
            leaves, arrives = ((time + precision // 2) // precision for time in (here.departure, there.arrival))
            if first <= leaves and arrives <= last:
                ends = stations[here.stop], stations[there.stop]
                sections.append(
                    Section(trip.line, *ends, leaves % period, arrives - leaves, (here.stop, there.stop), trip.route_id)
                )
                departures[sections[-1]].add(leaves)
        links.update(pairwise(sections))

    def is_periodic(section: Section) -> bool:
        # what just touches an end of the window may be missing from a feed that was cut there
        due = range(first + 2 + (section.departure - first - 2) % period, last - section.run - 1, period)
        return len(departures[section]) > 1 and 4 * len(departures[section].intersection(due)) >= 3 * len(due)

    by_name: dict[str, list[Course]] = defaultdict(list)
    for course in _courses(sorted(filter(is_periodic, departures)), links):
        by_name[course[0].line].append(course)
    singles = [courses for group in by_name.values() for courses in _circulations(group)]
    kept = {section for courses in singles for course in courses for section in course}
    runs: dict[str, tuple[int, int]] = {}
    for section, times in departures.items():
        left_out, total = runs.get(section.line, (0, 0))
        runs[section.line] = left_out + len(times) * (section not in kept), total + len(times)
    return list(_merged(singles, period)), runs


def _courses(sections: list[Section], links: Counter[tuple[Section, Section]]) -> Iterator[Course]:
    left, following, preceded = set(sections), {}, set()
    for (before, after), _ in links.most_common():
        if before in left and after in left and before not in following and after not in preceded:
            following[before] = after
            preceded.add(after)
    for section in sorted(sections, key=preceded.__contains__):  # what is left after the paths are rings
        course: list[Section] = []
        while section in left and not (course and course[0].origin == course[-1].destination):
            left.remove(section)
            course.append(section)
            section = following.get(section, section)
        if course:
            yield tuple(course)


def _between(course: Course, others: set[str]) -> Course:
    """The part of the course from the first to the last of its stations that are among `others`."""
    names = [course[0].origin, *(section.destination for section in course)]
    shared = [k for k, name in enumerate(names) if name in others]
    return course[shared[0] : shared[-1]] if shared else ()


def _circulations(courses: list[Course]) -> Iterator[tuple[Course, ...]]:
    """Rings alone; the others in opposite pairs, longest first, each cut to the stretch that both run."""
    yield from ((course,) for course in courses if course[0].origin == course[-1].destination)
    courses = [course for course in courses if course[0].origin != course[-1].destination]
    pairs = []
    for i, one in enumerate(courses):
        for j, other in enumerate(courses[:i]):
            out, back = (
                _between(own, {name for section in rest for name in (section.origin, section.destination)})
                for own, rest in ((other, one), (one, other))
            )
            if out and back and (out[0].origin, out[-1].destination) == (back[-1].destination, back[0].origin):
                pairs.append((-len(out) - len(back), len(one) + len(other), i, j, sorted((out, back))))
    taken: set[int] = set()
    for *_, i, j, pair in sorted(pairs):
        if not {i, j} & taken:
            taken |= {i, j}
            yield tuple(pair)


def _merged(singles: list[tuple[Course, ...]], period: int) -> Iterator[Line]:
    copies: dict[object, list[tuple[Course, ...]]] = defaultdict(list)
    for courses in singles:
        shape = tuple(
            (s.line, s.origin, s.destination, s.run, (s.departure - course[0].departure) % period)
            for course in courses
            for s in course
        )
        copies[shape].append(courses)
    for group in copies.values():
        interval, rest = divmod(period, len(group))
        starts = zip(*([course[0].departure for course in courses] for courses in group), strict=True)
        if not rest and all(len({time % interval for time in times}) == 1 for times in starts):
            yield Line(group[0], len(group))
        else:
            yield from (Line(courses, 1) for courses in group)
