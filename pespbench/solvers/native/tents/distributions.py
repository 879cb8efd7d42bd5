"""The solution of the tents' LP: for each chain, a distribution over its differences.

It is proportional to `prior * exp(-reduced cost / temperature)`. The **prior** is the distribution of a moment before,
as in a proximal method, so a difference that stays costly fades however high the temperature is.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pespbench.support.arrays import Array
from pespbench.support.jit.helpers import wrap
from pespbench.support.jit.kernels import dense_kernel, kernel, subkernel
from pespbench.support.jit.simd import LANES, greatest, load, maximum, splat, store, total, where_above

# A prior is at least this share of its chain's greatest, so that a difference that was out of favour can return soon.
_LEAST_PRIOR = 0.011
# Beyond this exponent a difference is left out of a round, which saves time until it is needed. With a far lower
# one the bound stalls.
_NEGLIGIBLE = 15.0
_LEAST_FACTOR = 1e-13  # No factor falls below this, since floats that are far smaller are slow.


class State(NamedTuple):
    """The LP's tables, by chain and difference. A node forbids a difference by an infinite `cost`."""

    cost: Array
    prior: Array
    reduced: Array


class Distributions(NamedTuple):
    """Chain `e` has the share `scale[e] * mass[e, k]` at the difference `first[e] + k`, for `k` below `width[e]`.

    `prior` is laid out like `mass`.
    """

    first: Array
    width: Array
    mass: Array
    scale: Array
    prior: Array


@dense_kernel
def distributions_of(state: State, temperature: float) -> Distributions:
    """The distributions that the reduced costs and the prior give at this temperature."""
    n_chains, period = state.cost.shape
    first = np.empty(n_chains, np.int64)
    width = np.empty(n_chains, np.int64)
    scale = np.empty(n_chains, np.float32)
    mass = np.empty((n_chains, _whole_vectors(period)), np.float32)
    prior = np.empty(mass.shape, np.float32)
    # These rows hold one chain over two periods, so that each window is a slice.
    exponents = np.zeros(2 * period + LANES, np.float32)
    allowed = np.zeros(len(exponents), np.float32)
    priors = np.ones(len(exponents), np.float32)
    coldness = 1 / temperature
    for e in range(n_chains):
        for d in range(period):
            exponents[d] = exponents[period + d] = min(state.reduced[e, d] * coldness, _NEGLIGIBLE)
            priors[d] = priors[period + d] = state.prior[e, d]
            allowed[d] = allowed[period + d] = state.cost[e, d] < np.inf
        first[e], needed = _window(exponents, period)
        width[e] = min(_whole_vectors(needed), period)
        store(allowed, first[e] + period, splat(0))
        sums = splat(0)
        for k in range(0, width[e], LANES):
            d = first[e] + k
            own = load(priors, d) * _exp_of_minus(load(exponents, d)) * load(allowed, d)
            store(prior, e * mass.shape[1] + k, load(priors, d))
            store(mass, e * mass.shape[1] + k, own)
            sums = sums + own
        scale[e] = 1 / total(sums)
    return Distributions(first, width, mass, scale, prior)


@subkernel
def _whole_vectors(count: int) -> int:
    return (count + LANES - 1) // LANES * LANES


@subkernel
def _exp_of_minus(exponents: Array) -> Array:
    """The 64th power of a short series."""
    small = exponents * splat(-1 / 64)
    power = splat(1) + small + splat(0.5) * small * small
    for _ in range(6):
        power = power * power
    return power


@subkernel
def _window(exponents: Array, period: int) -> tuple[int, int]:
    """The start and the width of what is left without the longest run of negligible differences."""
    last = period - 1
    while exponents[last] >= _NEGLIGIBLE:
        last -= 1
    before = last - period
    longest = 0
    first = 0
    for d in range(last + 1):
        if exponents[d] < _NEGLIGIBLE:
            if d - before - 1 > longest:
                longest = d - before - 1
                first = d
            before = d
    return first, period - longest


@kernel
def renew_priors(distributions: Distributions) -> None:
    """Each distribution becomes its own prior. That needs no reduced costs, since their factor is mass over prior."""
    _, width, mass, scale, prior = distributions
    for e in range(len(width)):
        own = range(e * mass.shape[1], e * mass.shape[1] + width[e], LANES)
        largest = splat(0)
        for at in own:
            largest = maximum(largest, load(mass, at))
        norm = splat(1 / greatest(largest))
        sums = splat(0)
        for at in own:
            shares = norm * load(mass, at)
            factor = shares / load(prior, at)
            factor = where_above(factor, splat(0), maximum(factor, splat(_LEAST_FACTOR)), factor)
            renewed = maximum(shares, splat(_LEAST_PRIOR))
            store(prior, at, renewed)
            store(mass, at, renewed * factor)
            sums = sums + renewed * factor
        scale[e] = 1 / total(sums)


@kernel
def keep_priors(distributions: Distributions, state: State) -> None:
    n_chains, period = state.prior.shape
    for e in range(n_chains):
        for k in range(period):
            prior = distributions.prior[e, k] if k < distributions.width[e] else _LEAST_PRIOR
            state.prior[e, wrap(distributions.first[e] + k, period)] = prior
