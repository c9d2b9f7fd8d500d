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


def _vector_of(array: Any) -> Vector:
    return Vector(array.dtype, 8 * BYTES // array.dtype.bitwidth)


def _address(context: Any, builder: Any, signature: Any, values: Any, which: int) -> Any:
    """The address of an array argument, at the position that the next argument gives."""
    data = context.make_array(signature.args[which])(context, builder, values[which]).data
    return builder.gep(data, [context.cast(builder, values[which + 1], signature.args[which + 1], types.intp)])


def _spread(context: Any, builder: Any, value: Any, given: Any, vector: Vector) -> Any:
    if isinstance(given, Vector):
        return value
    empty = context.get_value_type(vector)(ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, given, vector.dtype), cgutils.int32_t(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(cgutils.int32_t, vector.count)(None))


def _scattered(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """For the arguments (table, start, offsets, at): the address of table[start + offsets[at + lane]] in each lane."""
    table, offsets = (_address(context, builder, signature, values, which) for which in (0, 2))
    steps = (builder.load(builder.gep(offsets, [cgutils.intp_t(lane)])) for lane in range(LANES))
    return [builder.gep(table, [builder.zext(step, cgutils.intp_t)]) for step in steps]


@intrinsic
def load(typing: Any, array: Any, at: Any) -> Typed:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = context.get_value_type(signature.return_type).as_pointer()
        return builder.load(builder.bitcast(_address(context, builder, signature, values, 0), pointer), align=1)

    return _vector_of(array)(array, at), build


@intrinsic
def store(typing: Any, array: Any, at: Any, value: Any) -> Typed:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        vector = _spread(context, builder, values[2], value, _vector_of(array))
        address = _address(context, builder, signature, values, 0)
        builder.store(vector, builder.bitcast(address, vector.type.as_pointer()), align=1)

    return types.void(array, at, value), build


@intrinsic
def prefetch(typing: Any, array: Any, at: Any) -> Typed:
    """Start to bring this position into the cache. It changes nothing, wherever it points."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = builder.bitcast(_address(context, builder, signature, values, 0), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(hint, [address, *map(cgutils.int32_t, (0, 3, 1))])  # to read, to keep, and data

    return types.void(array, at), build


@intrinsic
def filled(typing: Any, value: Any) -> Typed:
    """The number in every lane."""
    vector = Vector(value, 8 * BYTES // value.bitwidth)
    return vector(value), lambda context, builder, _, values: _spread(context, builder, values[0], value, vector)


@intrinsic
def gather(typing: Any, table: Any, start: Any, offsets: Any, at: Any) -> Typed:
    """table[start + offsets[at + lane]] in each of 16 lanes."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = context.get_value_type(signature.return_type)(ir.Undefined)
        for lane, address in enumerate(_scattered(context, builder, signature, values)):
            vector = builder.insert_element(vector, builder.load(address), cgutils.int32_t(lane))
        return vector

    return _vector_of(table)(table, start, offsets, at), build


@intrinsic
def scatter_add(typing: Any, table: Any, start: Any, offsets: Any, at: Any, vector: Any) -> Typed:
    """Add each of 16 lanes to table[start + offsets[at + lane]]. Offsets may repeat."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        for lane, address in enumerate(_scattered(context, builder, signature, values)):
            more = builder.extract_element(values[4], cgutils.int32_t(lane))
            builder.store(builder.fadd(builder.load(address), more), address)

    return types.void(table, start, offsets, at, vector), build


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Typed:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(values[0], _spread(context, builder, values[1], chosen, otherwise), values[2])

    return otherwise(mask, chosen, otherwise), build


@intrinsic
def any_of(typing: Any, mask: Any) -> Typed:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], ir.IntType(mask.count))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(mask), build


@intrinsic
def total(typing: Any, vector: Any) -> Typed:
    """The sum of a vector of floats."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sums, half = values[0], vector.count
        while half := half // 2:
            turned = [(lane + half) % vector.count for lane in range(vector.count)]
            turn = ir.VectorType(cgutils.int32_t, vector.count)(turned)
            sums = builder.fadd(sums, builder.shuffle_vector(sums, sums, turn))
        return builder.extract_element(sums, cgutils.int32_t(0))

    return vector.dtype(vector), build


def _lanewise(on_floats: Callable[..., Any], on_integers: Callable[..., Any], *, compares: bool = False) -> Any:
    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Typed:
        vector = left if isinstance(left, Vector) else right
        instruction = on_floats if isinstance(vector.dtype, types.Float) else on_integers

        def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            sides = zip(values, signature.args, strict=True)
            return instruction(builder, *(_spread(context, builder, value, given, vector) for value, given in sides))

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
