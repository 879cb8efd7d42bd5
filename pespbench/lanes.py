"""Sixteen floats at a time inside kernels.

Rows of one period's length are too short for the compiler's own vectoriser to pay off. LLVM maps this type to
whatever vector registers the processor has. `+`, `-`, `*` and `min` work on it.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.extending import models, overload, register_model

LANES = 16
intrinsic: Callable[..., Any] = extending.intrinsic  # its own annotation counts the hidden first argument
_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_lanes = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _VECTOR.as_pointer())


@intrinsic
def load(_: Any, array: Any, at: Any) -> Any:
    """`array[at : at + LANES]` of a flat float32 array, unchecked."""
    return _lanes(array, types.int64), lambda c, builder, s, args: builder.load(_address(c, builder, s, args), align=4)


@intrinsic
def store(_: Any, array: Any, at: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return types.void(array, types.int64, _lanes), emit


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """One number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), arguments[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)([0] * LANES))

    return _lanes(types.float32), emit


@intrinsic
def where_above(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments[:2]), *arguments[2:])

    return _lanes(_lanes, _lanes, _lanes, _lanes), emit


@intrinsic
def least(_: Any, value: Any) -> Any:
    """The minimum over the lanes."""
    return types.float32(_lanes), lambda context, builder, signature, arguments: _fold(builder, _minimum, *arguments)


@intrinsic
def total(_: Any, value: Any) -> Any:
    """The sum over the lanes."""
    return types.float32(_lanes), lambda c, builder, s, arguments: _fold(builder, ir.IRBuilder.fadd, *arguments)


def _fold(builder: Any, combine: Callable[..., Any], vector: Any) -> Any:
    distance = LANES // 2
    while distance:
        mask = ir.VectorType(ir.IntType(32), LANES)([lane ^ distance for lane in range(LANES)])
        vector, distance = combine(builder, vector, builder.shuffle_vector(vector, vector, mask)), distance // 2
    return builder.extract_element(vector, ir.IntType(32)(0))


def _minimum(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", left, right), left, right)


def _define(function: Callable[..., Any], emit: Callable[..., Any]) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        return _lanes(_lanes, _lanes), lambda context, builder, signature, arguments: emit(builder, *arguments)

    # numba requires the same signature on both, annotations included
    overload(function)(lambda a, b: (lambda a, b: apply(a, b)) if a == b == _lanes else None)


_FUSED = ["contract"]  # a product and a sum may become one instruction
_define(operator.add, partial(ir.IRBuilder.fadd, flags=_FUSED))
_define(operator.sub, partial(ir.IRBuilder.fsub, flags=_FUSED))
_define(operator.mul, partial(ir.IRBuilder.fmul, flags=_FUSED))
_define(min, _minimum)
