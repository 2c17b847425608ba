"""Eight floats that kernels treat as one number, held in the processor's vector registers.

Arithmetic works lane by lane, and a plain float stands for itself in every lane. The compiler
splits the vectors on processors whose registers are shorter.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_FLAGS = ("contract", "nsz")


class _LanesType(types.Type):  # type: ignore[misc]
    """The type by which numba knows such a number."""


_lanes = _LanesType("gramian.lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def aligned(count: int) -> NDArray[np.float64]:
    """Zeros for ``count`` such numbers, placed so that none straddles two cache lines."""
    memory = np.zeros((count + 1) * LANES)
    skip = -memory.ctypes.data // memory.itemsize % LANES
    return memory[skip : skip + count * LANES]


def _spread(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    one = builder.insert_element(_VECTOR(ir.Undefined), value, cgutils.int32_t(0))
    return builder.shuffle_vector(one, one, ir.VectorType(cgutils.int32_t, LANES)(None))


def _arithmetic(function: Any, instruction: str) -> None:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        operands = (_spread(builder, value) for value in arguments)
        return getattr(builder, instruction)(*operands, flags=_FLAGS)

    type_callable(function)(lambda _: lambda a, b: _lanes if _lanes in (a, b) else None)
    for kinds in ((_lanes, _lanes), (_lanes, types.float64), (types.float64, _lanes)):
        lower_builtin(function, *kinds)(emit)


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _arithmetic(getattr(operator, _name), _instruction)
    _arithmetic(getattr(operator, f"i{_name}"), _instruction)


def _operation(result: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make a function that emits instructions callable from kernels. Arrays come as pointers."""

    def register(emit: Callable[..., Any]) -> Any:
        def typed(_: Any, *kinds: Any) -> Any:
            kinds = tuple(map(types.unliteral, kinds))

            def lower(context: Any, builder: Any, _: Any, packed: Any) -> Any:
                values = [
                    context.make_array(kind)(context, builder, value).data
                    if isinstance(kind, types.Array)
                    else value
                    for kind, value in zip(
                        kinds, cgutils.unpack_tuple(builder, packed[0]), strict=True
                    )
                ]
                value = emit(builder, *values)
                return context.get_dummy_value() if result is types.none else value

            return result(types.StarArgTuple.from_types(kinds)), lower

        return intrinsic(typed)

    return register


def _address(builder: Any, data: Any, index: Any) -> Any:
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [index], inbounds=True)


def _call(builder: Any, name: str, *values: Any) -> Any:
    shape = ir.FunctionType(_VECTOR, [_VECTOR] * len(values))
    function = cgutils.get_or_insert_function(builder.module, shape, f"llvm.{name}.v{LANES}f64")
    return builder.call(function, [_spread(builder, value) for value in values])


@_operation(_lanes)
def get(builder: Any, data: Any, index: Any) -> Any:
    """``get(a, i)`` is ``a[8 i : 8 i + 8]``."""
    return builder.load(_address(builder, data, index), align=8)


@_operation(_lanes)
def window(builder: Any, data: Any, index: Any) -> Any:
    """``window(a, i)`` is ``a[i : i + 8]``, where ``a`` may have single precision."""
    kind = ir.VectorType(data.type.pointee, LANES)
    value = builder.load(builder.bitcast(builder.gep(data, [index]), kind.as_pointer()), align=4)
    return value if kind == _VECTOR else builder.fpext(value, _VECTOR)


@_operation(types.none)
def put(builder: Any, data: Any, index: Any, value: Any) -> None:
    """``put(a, i, x)`` sets ``a[8 i : 8 i + 8]``."""
    builder.store(_spread(builder, value), _address(builder, data, index), align=8)


@_operation(_lanes)
def gather(builder: Any, data: Any, starts: Any, shift: Any) -> Any:
    """``gather(a, starts, i)`` is ``a[starts + i]``."""
    value = _VECTOR(ir.Undefined)
    for lane in map(cgutils.int32_t, range(LANES)):
        index = builder.add(builder.load(builder.gep(starts, [lane])), shift)
        value = builder.insert_element(value, builder.load(builder.gep(data, [index])), lane)
    return value


@_operation(types.none)
def scatter(builder: Any, data: Any, starts: Any, shift: Any, value: Any) -> None:
    """``scatter(a, starts, i, x)`` sets ``a[starts + i]``."""
    for lane in map(cgutils.int32_t, range(LANES)):
        index = builder.add(builder.load(builder.gep(starts, [lane])), shift)
        builder.store(builder.extract_element(value, lane), builder.gep(data, [index]))


@_operation(_lanes)
def spread(builder: Any, value: Any) -> Any:
    """``spread(x)`` has the float ``x`` in every lane."""
    return _spread(builder, value)


@_operation(_lanes)
def root(builder: Any, value: Any) -> Any:
    """``root(x)`` is the square root."""
    return _call(builder, "sqrt", value)


@_operation(_lanes)
def signed(builder: Any, value: Any, sign: Any) -> Any:
    """``signed(x, y)`` is ``x`` with the sign of ``y``."""
    return _call(builder, "copysign", value, sign)


@_operation(types.float64)
def total(builder: Any, value: Any) -> Any:
    """``total(x)`` is the sum of the lanes."""
    parts = [builder.extract_element(value, cgutils.int32_t(lane)) for lane in range(LANES)]
    while len(parts) > 1:
        parts = list(map(builder.fadd, parts[: len(parts) // 2], parts[len(parts) // 2 :]))
    return parts[0]


@_operation(types.boolean)
def positive(builder: Any, value: Any) -> Any:
    """``positive(x)`` tells whether every lane is above zero."""
    bits = builder.bitcast(builder.fcmp_ordered(">", value, _VECTOR(None)), ir.IntType(LANES))
    return builder.icmp_unsigned("==", bits, bits.type(-1))
