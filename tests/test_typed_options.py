import inspect
from dataclasses import fields
from typing import get_args

import pytest

import pespbench as pb
from pespbench.bench import experiment
from pespbench.bench.keys import Grid
from pespbench.solving import options
from pespbench.solving.settings import CHOICES, Settings

OPTIONS = [option.name for option in fields(Settings)]


def test_the_types_name_every_option_and_key():
    assert list(options.Options.__annotations__) == OPTIONS
    assert list(Grid.__annotations__) == [*experiment._AXES, *experiment._SYNONYMS]
    literals = (options.Formulation, options.Solver, options.Stage, options.Side)
    assert list(map(get_args, literals)) == list(CHOICES.values())


@pytest.mark.parametrize("function", [pb.solve, pb.compare])
def test_a_signature_spells_the_options_out(function):
    assert list(inspect.signature(function).parameters)[-len(OPTIONS) :] == OPTIONS
