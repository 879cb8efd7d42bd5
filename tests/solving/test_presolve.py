"""Presolve is off only for the arc formulation, and only for as long as these faults can be shown."""

import pytest
from oracles import optimum, small_instance

from pespbench import cycle_basis
from pespbench.mip import highs
from pespbench.mip.model import Model


def status_of(model, seconds=60):
    model.make_integer()
    return model.mip.optimize(max_seconds=seconds).name


def test_highs_with_presolve_calls_a_feasible_arc_model_infeasible():
    ours, presolved = (Model(small_instance(60), None, "highs", 60) for _ in range(2))
    assert status_of(ours) == "OPTIMAL" and ours.mip.objective_value == pytest.approx(optimum(small_instance(60)))
    highs.set_options(presolved.mip, presolve="choose")
    assert status_of(presolved) == "INFEASIBLE"


def test_cbc_with_preprocessing_never_ends_on_an_arc_model_of_nine_rows():
    ours, presolved = (Model(small_instance(143), None, "cbc", 143) for _ in range(2))
    assert status_of(ours) == "OPTIMAL" and ours.mip.objective_value == pytest.approx(optimum(small_instance(143)))
    presolved.mip.preprocess = -1
    assert status_of(presolved, 1) != "OPTIMAL"


def test_the_cycle_formulation_is_presolved(capfd):
    instance = small_instance(60)
    cycles = cycle_basis(instance, "mst-span").cycles
    assert Model(instance, cycles, "cbc").mip.preprocess != 0
    model = Model(instance, cycles, "highs")
    model.mip.verbose = 1
    assert status_of(model) == "OPTIMAL" and "Presolving model" in capfd.readouterr().out
