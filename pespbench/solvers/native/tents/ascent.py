"""The LP of the tents, by coordinate ascent on its dual with an entropic proximal term.

Raising a tent's multiplier shifts its chains' mass towards its peak, until its inequality holds. A **sweep** does that
for each tent, and then each distribution becomes the next prior.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pespbench.solvers.native.tents.distributions import (
    Distributions,
    State,
    distributions_of,
    keep_priors,
    renew_priors,
)
from pespbench.solvers.native.tents.rows import Tents, lagrangian
from pespbench.support.arrays import Array
from pespbench.support.jit.helpers import wrap
from pespbench.support.jit.kernels import kernel, stage, subkernel
from pespbench.support.jit.simd import LANES, load, splat, store, total

_SWEEPS = 14  # A round has so many. Fewer separate at poor points, and more polish in vain.
_RESTING_SWEEPS = 1  # A tent whose multiplier has not moved is left out of so many.
_OVERSHOOT = 1.5  # A step is so many times Newton's. From 2 on it would not converge.
_STRANDS = 8  # A sweep takes the tents from so many places of their list in turn, since neighbours share chains.
# Steps are measured in temperatures. The cubic in `_tilt` is no exponential beyond the longest, and one below the
# shortest is not worth its time.
_LONGEST_STEP = 1.0
_SHORTEST_STEP = 0.016
# A term is one vector of a chain's mass in one tent, with the places of that vector and of the tent's values.
# `follows` is 1 if the term before has the same chain.
_TERM = np.dtype([("chain", "u4"), ("mass", "u4"), ("tent", "u4"), ("follows", "f4")])


class Shapes(NamedTuple):
    """The values of all tents, computed once.

    Row `first[period] + peak` is that tent, repeated so that every rotation of it is a slice.
    """

    rows: Array
    first: Array


def tent_shapes(common: int, periods: list[int]) -> Shapes:
    rows = list[Array]()
    first = np.zeros(common + 1, np.int64)
    for period in periods:
        z = np.arange(2 * common + LANES) % period
        peak = np.arange(period)[:, None]
        first[period] = len(rows)
        rows += list(np.minimum(z / np.maximum(peak, 1), (period - z) / (period - peak)))
    return Shapes(np.array(rows, np.float32), first)


def ascend(tents: Tents, state: State, shapes: Shapes, temperature: float) -> tuple[float, Distributions]:
    """Raise the multipliers, and bring the state up to date. Returns their bound, and the LP's solution."""
    distributions = distributions_of(state, temperature)
    _sweeps(tents, distributions, shapes, temperature)
    keep_priors(distributions, state)
    return lagrangian(tents, state.cost, state.reduced), distributions


@kernel
def _sweeps(tents: Tents, distributions: Distributions, shapes: Shapes, temperature: float) -> None:
    """Each step is worked out one tent ahead, so that the processor need not wait for it."""
    starts, terms = _terms_of(tents, distributions, shapes)
    multipliers = tents.multipliers
    sums = np.empty((len(distributions.scale), LANES), np.float32)
    due = np.zeros(len(multipliers), np.int64)
    order = np.empty(len(multipliers) + 1, np.int64)
    for sweep in range(_SWEEPS):
        count = _list_due(due, sweep, order)
        ahead = _step(distributions, shapes, terms, range(starts[order[0]], starts[order[0] + 1])) if count else 0.0
        for i in range(count):
            r, following = order[i], order[i + 1]
            step = ahead
            ahead = _step(distributions, shapes, terms, range(starts[following], starts[following + 1]))
            change = max(step * temperature, -multipliers[r])
            if change != 0 and (abs(step) > _SHORTEST_STEP or change == -multipliers[r]):
                multipliers[r] += change
                _tilt(distributions, shapes, terms, range(starts[r], starts[r + 1]), change / temperature, sums)
                _normalise(distributions, tents, r, sums)
            else:
                due[r] = sweep + 1 + _RESTING_SWEEPS
        renew_priors(distributions)


@subkernel
def _list_due(due: Array, sweep: int, order: Array) -> int:
    """Fill `order` with the tents of this sweep, and then the first again. Returns their number."""
    length = (len(due) + _STRANDS - 1) // _STRANDS
    count = 0
    for place in range(length):
        for r in range(place, len(due), length):
            order[count] = r
            count += due[r] <= sweep
    order[count] = order[0]
    return count


@stage
def _terms_of(tents: Tents, distributions: Distributions, shapes: Shapes) -> tuple[Array, Array]:
    """Where each tent's terms start, and all terms. One flat list spares a loop whose length cannot be predicted."""
    first, width, mass = distributions.first, distributions.width, distributions.mass
    common = len(shapes.first) - 1
    starts = np.zeros(len(tents.starts), np.int64)
    terms = np.empty(len(tents.steps) * (mass.shape[1] // LANES), _TERM)
    count = 0
    for r in range(len(tents.peaks)):
        for i in range(tents.starts[r], tents.starts[r + 1]):
            step = tents.steps[i]
            e = step["chain"]
            period = np.int64(step["period"])
            shape = shapes.first[period] + (tents.peaks[r] if step["sign"] > 0 else period - tents.peaks[r])
            tent = shape * shapes.rows.shape[1] + wrap(first[e] - step["centre"], common)
            for k in range(0, width[e], LANES):
                terms[count]["chain"] = e
                terms[count]["mass"] = e * mass.shape[1] + k
                terms[count]["tent"] = tent + k
                terms[count]["follows"] = k > 0
                count += 1
        starts[r + 1] = count
    return starts, terms


@subkernel
def _step(distributions: Distributions, shapes: Shapes, terms: Array, own: range) -> float:
    """The change of a tent's multiplier, in temperatures. Newton's would about make its left side 1."""
    mean = square = splat(0)
    for i in own:
        tent = load(shapes.rows, terms[i]["tent"])
        part = splat(distributions.scale[terms[i]["chain"]]) * load(distributions.mass, terms[i]["mass"]) * tent
        mean = mean + part
        square = square + part * tent
    newton = float((1 - total(mean)) / (total(square) + 1e-20))
    return min(max(_OVERSHOOT * newton, -_LONGEST_STEP), _LONGEST_STEP)


@subkernel
def _tilt(distributions: Distributions, shapes: Shapes, terms: Array, own: range, amount: float, sums: Array) -> None:
    """Multiply the shares of a tent's chains by `exp(amount * tent)`. Each chain's row of `sums` gets its new mass."""
    mass, scale = distributions.mass, distributions.scale
    linear, quadratic, cubic = splat(amount), splat(amount**2 / 2), splat(amount**3 / 6)
    added = splat(0)
    for i in own:
        term = terms[i]
        tent = load(shapes.rows, term["tent"])
        growth = splat(1) + tent * (linear + tent * (quadratic + tent * cubic))
        tilted = splat(scale[term["chain"]]) * load(mass, term["mass"]) * growth
        store(mass, term["mass"], tilted)
        added = splat(term["follows"]) * added + tilted
        store(sums, term["chain"] * LANES, added)


@subkernel
def _normalise(distributions: Distributions, tents: Tents, r: int, sums: Array) -> None:
    for i in range(tents.starts[r], tents.starts[r + 1]):
        e = tents.steps[i]["chain"]
        distributions.scale[e] = np.float32(1) / total(load(sums, e * LANES))
