"""Loading kernels while the caller reads its input."""

import time
from functools import partial

import pytest

import pespbench as pb
from pespbench.solving.process.preloading import warming_up
from pespbench.solving.strategies.kernels import WarmUp
from pespbench.solving.strategies.resolving import resolve


def test_bad_input_does_not_wait_for_the_kernels_and_spoils_no_later_solve(monkeypatch):
    strategy = resolve()
    with monkeypatch.context() as patch:
        patch.setattr(type(strategy), "warm_up", lambda _: WarmUp((partial(time.sleep, 600),)))
        with pytest.raises(pb.InputError), warming_up(strategy) as has_compiled:
            pb.load("missing.txt")
    assert isinstance(has_compiled.exception(), KeyboardInterrupt)
    assert pb.solve(pb.load("grid:rows=3")).status == "optimal"
