"""Leaner machine code from numba, for kernels whose loops are short and whose reads are scattered.

An index that is computed never counts from the end of its array, which saves three instructions at each read. And loops
stay short, since unrolling gains nothing on a few turns. That also shortens the wait for the compiler.

This is the only module that uses numba's private classes. Where they are not as expected, importing it raises an
ImportError, and kernels are compiled by plain `njit`, with the same results.
"""

from __future__ import annotations

import contextlib
from typing import Any

import numba
from numba import types
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.cpu import CPUTargetOptions
from numba.core.dispatcher import Dispatcher
from numba.core.lowering import Lower
from numba.core.runtime import rtsys
from numba.core.typed_passes import NativeLowering

_EXPECTED = [
    (Lower, "pre_lower"),
    (NativeLowering, "lowering_class"),
    (DefaultPassBuilder, "define_nopython_pipeline"),
    (Dispatcher, "get_call_template"),
    *((CPUTargetOptions, option) for option in ("_nrt", "forceinline", "no_cpython_wrapper", "no_cfunc_wrapper")),
]
for _owner, _name in _EXPECTED:
    if not hasattr(_owner, _name):
        raise ImportError(f"numba {numba.__version__} has no {_owner.__name__}.{_name}")


class _LeanLower(Lower):
    def pre_lower(self) -> None:
        super().pre_lower()
        # These attributes exist only during a compilation. Without them the code stays as numba makes it.
        with contextlib.suppress(AttributeError):
            self.function.attributes.add("optsize")
            self.library._optimize_functions = lambda module: None  # The passes on the whole module do that again.
            _make_indices_unsigned(self.fndesc.calltypes)


def _make_indices_unsigned(signatures: Any) -> None:
    for instruction, signature in list(signatures.items()):
        if getattr(instruction, "op", type(instruction).__name__) in ("getitem", "SetItem"):
            array, index, *value = signature.args
            if isinstance(array, types.Array) and isinstance(index, types.Integer):
                unsigned = signature.return_type(array, types.uintp, *value)
                del signatures[instruction]  # This dictionary refuses to overwrite a key.
                signatures[instruction] = unsigned


@register_pass(mutates_CFG=True, analysis_only=False)
class _LeanLowering(NativeLowering):
    _name = "lean_lowering"
    lowering_class = _LeanLower


class _LeanCompiler(CompilerBase):
    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes[:] = [
            (_LeanLowering if kind is NativeLowering else kind, text) for kind, text in pipeline.passes
        ]
        pipeline.finalize()
        return [pipeline]


COMMON_OPTIONS = {"no_cfunc_wrapper": True}
KERNEL_OPTIONS = {"pipeline_class": _LeanCompiler}
STAGE_OPTIONS = {"pipeline_class": _LeanCompiler, "no_cpython_wrapper": True}
SUBKERNEL_OPTIONS = {"pipeline_class": _LeanCompiler, "_nrt": False, "forceinline": True, "no_cpython_wrapper": True}


def compile_once_for_all_constants(dispatcher: Any) -> None:
    """Keep numba from compiling a function once more for each constant that a kernel passes to it."""
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda kinds, named: resolve(tuple(map(types.unliteral, kinds)), named)


def bear_with_a_full_disk(dispatcher: Any) -> None:
    """Let a kernel run even if there is no room to cache it."""
    if save := getattr(getattr(dispatcher, "_cache", None), "save_overload", None):

        def try_to_save(*arguments: Any) -> None:
            with contextlib.suppress(OSError):
                save(*arguments)

        dispatcher._cache.save_overload = try_to_save


def load_without_the_compiler(dispatcher: Any) -> None:
    """Before it loads a cached kernel, numba imports its whole compiler. Its runtime is enough, and far quicker."""
    cache = getattr(dispatcher, "_cache", None)
    if (
        cache
        and hasattr(cache, "_guard_against_spurious_io_errors")
        and (load := getattr(cache, "_load_overload", None))
    ):

        def load_at_once(signature: Any, context: Any) -> Any:
            rtsys.initialize(context)
            with cache._guard_against_spurious_io_errors():
                return load(signature, context)

        cache.load_overload = load_at_once
