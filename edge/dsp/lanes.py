"""Eight float64 side by side, with +, − and ×, for compiled code.

numba's own vectoriser gives up on a recursion over so few channels. This is LLVM's portable vector type, which
becomes NEON on ARM and AVX on x86. Each lane's result equals the scalar one bit for bit.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_CACHE_LINE_BYTES = 64


def aligned_record(dtype: np.dtype) -> np.ndarray:
    """An array of one zeroed record that starts on a cache line. Lanes stored across two lines or pages are slow."""
    spare = np.zeros(dtype.itemsize + _CACHE_LINE_BYTES, np.uint8)
    return np.frombuffer(spare, dtype, 1, -spare.ctypes.data % _CACHE_LINE_BYTES)


class _LanesType(types.Type):
    pass


_LANES = _LanesType("lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _address(context: Any, builder: Any, kind: Any, array: Any, at: Any) -> Any:
    return builder.bitcast(
        builder.gep(context.make_array(kind)(context, builder, array).data, [at]), _VECTOR.as_pointer()
    )


def _from_numbers(builder: Any, numbers: list[Any]) -> Any:
    vector = _VECTOR(None)
    for lane, number in enumerate(numbers):
        vector = builder.insert_element(vector, number, ir.IntType(32)(lane))
    return vector


@intrinsic
def _load(_: Any, array: Any, at: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, *arguments), align=8)

    return (_LANES(array, types.intp), generate) if array.layout == "C" else None


@intrinsic
def _store(_: Any, array: Any, at: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, array, *arguments[:2]), align=8)

    return (types.void(array, types.intp, value), generate) if array.layout == "C" else None


@intrinsic
def _gather(_: Any, numbers: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _from_numbers(builder, [builder.extract_value(arguments[0], lane) for lane in range(len(numbers))])

    return _LANES(numbers), generate


# From a tuple, padded with zeros. A `load` of numbers that were just stored one by one would stall.
gather: Callable[..., Any] = _gather
# `at` counts elements from the start of a contiguous array, and is not checked against its size.
load: Callable[..., Any] = _load
store: Callable[..., None] = _store


def _define(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    def typed(_: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            first, second = arguments
            if left != _LANES:
                first = _from_numbers(builder, [first] * WIDTH)
            return getattr(builder, instruction)(first, second)

        return _LANES(left, right), generate

    apply: Any = intrinsic(typed)

    def choose(left, right):  # type: ignore[no-untyped-def]  # numba wants the same signature as the result's
        return (lambda left, right: apply(left, right)) if right == _LANES and left in (_LANES, types.float64) else None

    options: Any = {"forceinline": True, "_nrt": False}
    overload(operation, jit_options=options)(choose)


for _operation, _instruction in ((operator.add, "fadd"), (operator.sub, "fsub"), (operator.mul, "fmul")):
    _define(_operation, _instruction)
