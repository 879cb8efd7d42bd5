"""Loading kernels while the caller reads its input."""

import os
import time
from functools import partial
from unittest import mock

import numpy as np
import pytest

import pespbench as pb
from pespbench.solvers.search import fixed_offsets
from pespbench.solving.guides import good_times
from pespbench.solving.problem import Problem
from pespbench.solving.process.preloading import warming_up
from pespbench.solving.strategies.kernels import WarmUp, load_offsets_lp
from pespbench.solving.strategies.resolving import resolve


def test_bad_input_does_not_wait_for_the_kernels_and_spoils_no_later_solve(monkeypatch):
    strategy = resolve()
    with monkeypatch.context() as patch:
        patch.setattr(type(strategy), "warm_up", lambda _: WarmUp((partial(time.sleep, 600),)))
        with pytest.raises(pb.InputError), warming_up(strategy) as has_compiled:
            pb.load("missing.txt")
    assert isinstance(has_compiled.exception(), KeyboardInterrupt)
    assert pb.solve(pb.load("grid:rows=3")).status == "optimal"


@pytest.mark.parametrize(
    ("name", "needed"),
    [
        ("lines:lines=4:changes=30", False),
        ("lines:lines=4:changes=30:period=1201", True),
        ("lines:lines=30:stops=12:changes=300", True),
        ("grid:rows=4:period=10", True),
    ],
)
def test_the_lp_of_the_annealing_is_loaded_just_where_it_is_used(name, needed):
    instance = pb.load(name)
    with mock.patch.object(fixed_offsets, "Descent", wraps=fixed_offsets.Descent) as descent:
        good_times(instance, np.random.default_rng(0), sweeps=3000 if instance.n_events < 100 else 300)
    assert descent.called == needed == (load_offsets_lp in resolve().kernels_for(Problem.of(instance)))


def test_a_run_sees_a_variable_that_was_set_after_its_supervisor_began(monkeypatch):
    @pb.basis_heuristic("told")
    def told(instance, rng):
        raise pb.InputError(f"the word is {os.environ['WORD']}")

    instance = pb.load("grid:rows=3")
    pb.solve(instance, basis="bfs")
    for word in ("first", "second"):
        monkeypatch.setenv("WORD", word)
        with pytest.raises(pb.InputError, match=f"the word is {word}"):
            pb.solve(instance, basis="told")
