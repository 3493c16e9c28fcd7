"""Consecutive float32 values as one LLVM vector, which LLVM lowers to whatever the processor has.

numba leaves short loops scalar. Offsets count elements of a C-contiguous array, and nothing checks them.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

CHUNK = 16  # the widths of all SIMD arrays are multiples of this
INDEX_BITS = 12  # `keys` keeps a position in this many bits of a mantissa
_FLOAT, _INT = ir.FloatType(), ir.IntType(32)


class Lanes(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(name=f"Lanes{width}")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, ir.VectorType(_FLOAT, kind.width))


def _address(context: Any, builder: Any, kind: Any, array: Any, offset: Any, width: int) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [offset]), ir.VectorType(_FLOAT, width).as_pointer())


def _call(builder: Any, name: str, result: Any, arguments: Any, **flags: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments, **flags)


def _spread(builder: Any, value: Any, width: int) -> Any:
    first = builder.insert_element(ir.Constant(ir.VectorType(value.type, width), ir.Undefined), value, _INT(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(_INT, width), [0] * width))


def _holds_floats(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float32 and array.layout == "C"


@intrinsic(prefer_literal=True)
def zeros(_: Any, width: Any) -> Any:
    """Lanes of a constant width."""
    if not isinstance(width, types.IntegerLiteral):
        return None
    return Lanes(width.literal_value)(width), lambda *_: ir.Constant(ir.VectorType(_FLOAT, width.literal_value), None)


@intrinsic
def load(_: Any, array: Any, offset: Any, like: Any) -> Any:
    """As many values as `like` has."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, array, args[0], args[1], like.width), align=4)

    return (like(array, types.intp, like), emit) if _holds_floats(array) else None


@intrinsic
def store(_: Any, array: Any, offset: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, array, args[0], args[1], value.width), align=4)

    return (types.void(array, types.intp, value), emit) if _holds_floats(array) else None


@intrinsic
def add_at(_: Any, array: Any, offset: Any, factor: Any, value: Any) -> Any:
    """`array[offset:] += factor * value`, for a scalar factor."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        address = _address(context, builder, array, args[0], args[1], value.width)
        operands = [_spread(builder, args[2], value.width), args[3], builder.load(address, align=4)]
        builder.store(_call(builder, f"llvm.fmuladd.v{value.width}f32", args[3].type, operands), address, align=4)

    return (types.void(array, types.intp, types.float32, value), emit) if _holds_floats(array) else None


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """`a * b + c`, where a is a scalar or lanes."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        first = args[0] if a == b else _spread(builder, args[0], b.width)
        return _call(builder, f"llvm.fmuladd.v{b.width}f32", args[1].type, [first, *args[1:]])

    return b(b if a == b else types.float32, b, b), emit


@intrinsic
def total(_: Any, a: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        name = f"llvm.vector.reduce.fadd.v{a.width}f32"
        return _call(builder, name, _FLOAT, [_FLOAT(-0.0), args[0]], fastmath=("reassoc",))

    return types.float32(a), emit


@intrinsic
def keys(_: Any, values: Any, start: Any, ceiling: Any, best: Any) -> Any:
    """The larger of `best` and |values| with their positions in the lowest bits. Sizes over `ceiling` are left out."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        width = values.width
        kind = ir.VectorType(_INT, width)
        sizes = builder.and_(builder.bitcast(args[0], kind), ir.Constant(kind, [2**31 - 2**INDEX_BITS] * width))
        positions = builder.add(_spread(builder, args[1], width), ir.Constant(kind, list(range(width))))
        below = builder.icmp_signed("<", sizes, _spread(builder, builder.bitcast(args[2], _INT), width))
        former = builder.bitcast(args[3], kind)
        larger = _call(builder, f"llvm.smax.v{width}i32", kind, [builder.or_(sizes, positions), former])
        return builder.bitcast(builder.select(below, larger, former), args[0].type)

    return values(values, types.int32, types.float32, values), emit


@intrinsic
def position(_: Any, best: Any) -> Any:
    """The position held by the largest of the `keys`."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        bits = builder.bitcast(args[0], ir.VectorType(_INT, best.width))
        largest = _call(builder, f"llvm.vector.reduce.smax.v{best.width}i32", _INT, [bits])
        return builder.zext(builder.and_(largest, _INT(2**INDEX_BITS - 1)), ir.IntType(64))

    return types.int64(best), emit


def _define(operation: Callable[..., Any], instruction: str) -> None:
    """An operator on two lanes of one width, or on a float32 and lanes."""

    @type_callable(operation)
    def _(context: Any) -> Any:
        return lambda a, b: b if isinstance(b, Lanes) and a in (b, types.float32) else None

    @lower_builtin(operation, Lanes, Lanes)
    @lower_builtin(operation, types.float32, Lanes)
    def _(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        a, b = args
        return getattr(builder, instruction)(a if a.type == b.type else _spread(builder, a, b.type.count), b)


for _operation, _instruction in ((operator.add, "fadd"), (operator.sub, "fsub"), (operator.mul, "fmul")):
    _define(_operation, _instruction)
