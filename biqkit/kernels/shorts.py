"""Two passes over a row of int16 values, whose width is whole chunks.

Sums wrap around, and nothing checks the offsets.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from biqkit.kernels.lanes import CHUNK, call, vectors

_SHORT = ir.IntType(16)
_SHORTS, _INTS = ir.VectorType(_SHORT, CHUNK), ir.VectorType(ir.IntType(32), CHUNK)


@contextmanager
def _sums(context: Any, builder: Any, signature: Any, args: Any) -> Iterator[tuple[Any, Any]]:
    """Emit a loop over the chunks of `field + sign * matrix[row]`.

    The loop's body gets each chunk and its address in the field.
    """
    field, matrix = (
        context.make_array(signature.args[k])(context, builder, args[k]) for k in (0, 1)
    )
    row = builder.gep(matrix.data, [builder.mul(args[2], field.nitems)])
    (sign,) = vectors(builder, args[3])
    step = field.nitems.type(CHUNK)
    with cgutils.for_range_slice(builder, step.type(0), field.nitems, step) as (at, _):
        own, other = (
            builder.bitcast(builder.gep(data, [at]), _SHORTS.as_pointer())
            for data in (field.data, row)
        )
        yield (
            builder.add(
                builder.load(own, align=2), builder.mul(sign, builder.load(other, align=2))
            ),
            own,
        )


@intrinsic
def add_row(_: Any, field: Any, matrix: Any, row: Any, sign: Any) -> Any:
    """`field += sign * matrix[row]`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        with _sums(context, builder, signature, args) as (values, address):
            builder.store(values, address, align=2)

    return types.void(field, matrix, types.intp, types.int16), emit


@intrinsic
def largest_entry(_: Any, field: Any, matrix: Any, row: Any, sign: Any) -> Any:
    """Where `|field + sign * matrix[row]|` is largest, among the entries below 2^14."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lanes = ir.Constant(_SHORTS, list(range(CHUNK)))
        best, place, here = (
            cgutils.alloca_once_value(builder, v)
            for v in (ir.Constant(_SHORTS, None), lanes, lanes)
        )
        with _sums(context, builder, signature, args) as (values, _):
            sizes = call(builder, f"llvm.abs.v{CHUNK}i16", _SHORTS, values, cgutils.false_bit)
            sizes = builder.add(sizes, sizes)  # from 2^14 on, this turns negative
            former = builder.load(best)
            larger = builder.icmp_signed(">", sizes, former)
            builder.store(builder.select(larger, sizes, former), best)
            builder.store(builder.select(larger, builder.load(here), builder.load(place)), place)
            builder.store(
                builder.add(builder.load(here), ir.Constant(_SHORTS, [CHUNK] * CHUNK)), here
            )
        high, low = (builder.zext(builder.load(part), _INTS) for part in (best, place))
        keys = builder.or_(builder.shl(high, ir.Constant(_INTS, [16] * CHUNK)), low)
        key = call(builder, f"llvm.vector.reduce.smax.v{CHUNK}i32", _INTS.element, keys)
        return builder.zext(builder.trunc(key, _SHORT), ir.IntType(64))

    return types.int64(field, matrix, types.intp, types.int16), emit
