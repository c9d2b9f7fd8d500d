"""Vectors of 64 bytes for Numba kernels. LLVM maps them to whatever registers the processor has.

Inside a kernel, vectors take + − * / & and comparisons, and a number beside a vector stands for one in every lane.
Positions count from an array's start, whatever its shape, and are not checked.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

BYTES = 64
LANES = 16  # of four bytes each
AHEAD = 24  # turns of a loop between asking for a row and using it

Typed = tuple[Any, Callable[..., Any]]


class Vector(types.Type):
    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(f"Vector({dtype}, {count})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, ir.VectorType(manager.lookup(vector.dtype).get_value_type(), vector.count))


def vector_of(array: Any) -> Vector:
    return Vector(array.dtype, 8 * BYTES // array.dtype.bitwidth)


def address(context: Any, builder: Any, signature: Any, values: Any, which: int) -> Any:
    """The address of an array argument, at the position that the next argument gives."""
    data = context.make_array(signature.args[which])(context, builder, values[which]).data
    return builder.gep(data, [context.cast(builder, values[which + 1], signature.args[which + 1], types.intp)])


def spread(context: Any, builder: Any, value: Any, given: Any, vector: Vector) -> Any:
    if isinstance(given, Vector):
        return value
    empty = context.get_value_type(vector)(ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, given, vector.dtype), cgutils.int32_t(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(cgutils.int32_t, vector.count)(None))


@intrinsic
def load(typing: Any, array: Any, at: Any) -> Typed:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = context.get_value_type(signature.return_type).as_pointer()
        return builder.load(builder.bitcast(address(context, builder, signature, values, 0), pointer), align=1)

    return vector_of(array)(array, at), build


@intrinsic
def store(typing: Any, array: Any, at: Any, value: Any) -> Typed:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        vector = spread(context, builder, values[2], value, vector_of(array))
        place = address(context, builder, signature, values, 0)
        builder.store(vector, builder.bitcast(place, vector.type.as_pointer()), align=1)

    return types.void(array, at, value), build


@intrinsic
def prefetch(typing: Any, array: Any, at: Any) -> Typed:
    """Start to bring this position into the cache. It changes nothing, wherever it points."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        place = builder.bitcast(address(context, builder, signature, values, 0), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(hint, [place, *map(cgutils.int32_t, (0, 3, 1))])  # to read, to keep, and data

    return types.void(array, at), build


@intrinsic
def filled(typing: Any, value: Any) -> Typed:
    """The number in every lane."""
    vector = Vector(value, 8 * BYTES // value.bitwidth)
    return vector(value), lambda context, builder, _, values: spread(context, builder, values[0], value, vector)


@intrinsic
def any_of(typing: Any, mask: Any) -> Typed:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], ir.IntType(mask.count))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(mask), build


def _lanewise(on_floats: Callable[..., Any], on_integers: Callable[..., Any], *, compares: bool = False) -> Any:
    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Typed:
        vector = left if isinstance(left, Vector) else right
        instruction = on_floats if isinstance(vector.dtype, types.Float) else on_integers

        def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            sides = zip(values, signature.args, strict=True)
            return instruction(builder, *(spread(context, builder, value, given, vector) for value, given in sides))

        return (Vector(types.boolean, vector.count) if compares else vector)(left, right), build

    return apply


def _define(symbol: Callable[..., Any], apply: Any) -> None:
    @overload(symbol, jit_options={"forceinline": True})
    def on_vectors(left, right):  # type: ignore[no-untyped-def]  # Numba wants the lambda's exact signature
        if isinstance(left, Vector) or isinstance(right, Vector):
            return lambda left, right: apply(left, right)
        return None


def _comparison(sign: str) -> list[Callable[..., Any]]:
    return [
        lambda builder, left, right: builder.fcmp_ordered(sign, left, right),
        lambda builder, left, right: builder.icmp_signed(sign, left, right),
    ]


def _choice(test: Callable[..., Any]) -> Callable[..., Any]:
    return lambda builder, left, right: builder.select(test(builder, left, right), left, right)


larger, smaller = _lanewise(*map(_choice, _comparison(">"))), _lanewise(*map(_choice, _comparison("<")))
for _symbol, _sign in ((operator.gt, ">"), (operator.lt, "<"), (operator.ne, "!=")):
    _define(_symbol, _lanewise(*_comparison(_sign), compares=True))
_define(operator.add, _lanewise(ir.IRBuilder.fadd, ir.IRBuilder.add))
_define(operator.sub, _lanewise(ir.IRBuilder.fsub, ir.IRBuilder.sub))
_define(operator.mul, _lanewise(ir.IRBuilder.fmul, ir.IRBuilder.mul))
_define(operator.truediv, _lanewise(ir.IRBuilder.fdiv, ir.IRBuilder.sdiv))
_define(operator.and_, _lanewise(ir.IRBuilder.and_, ir.IRBuilder.and_))
_define(operator.or_, _lanewise(ir.IRBuilder.or_, ir.IRBuilder.or_))
