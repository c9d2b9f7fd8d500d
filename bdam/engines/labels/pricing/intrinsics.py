"""What the LP's kernels need beyond the core's vectors: scattered lanes, sums, and counters that threads share."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from bdam.compiled import Ints, inner_kernel
from bdam.engines.labels.core.vectors import LANES, Typed, address, spread, vector_of

SPINS = 2000  # looks at a counter before a thread offers its core to others
_yield_core = types.ExternalFunction("sched_yield", types.int32())


def _scattered(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """For the arguments (table, start, offsets, at): the address of table[start + offsets[at + lane]] in each lane."""
    table, offsets = (address(context, builder, signature, values, which) for which in (0, 2))
    steps = (builder.load(builder.gep(offsets, [cgutils.intp_t(lane)])) for lane in range(LANES))
    return [builder.gep(table, [builder.zext(step, cgutils.intp_t)]) for step in steps]


@intrinsic
def gather(typing: Any, table: Any, start: Any, offsets: Any, at: Any) -> Typed:
    """table[start + offsets[at + lane]] in each of 16 lanes."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = context.get_value_type(signature.return_type)(ir.Undefined)
        for lane, place in enumerate(_scattered(context, builder, signature, values)):
            vector = builder.insert_element(vector, builder.load(place), cgutils.int32_t(lane))
        return vector

    return vector_of(table)(table, start, offsets, at), build


@intrinsic
def scatter_add(typing: Any, table: Any, start: Any, offsets: Any, at: Any, vector: Any) -> Typed:
    """Add each of 16 lanes to table[start + offsets[at + lane]]. Offsets may repeat."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        for lane, place in enumerate(_scattered(context, builder, signature, values)):
            more = builder.extract_element(values[4], cgutils.int32_t(lane))
            builder.store(builder.fadd(builder.load(place), more), place)

    return types.void(table, start, offsets, at, vector), build


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Typed:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(values[0], spread(context, builder, values[1], chosen, otherwise), values[2])

    return otherwise(mask, chosen, otherwise), build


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


@intrinsic
def add_atomically(typing: Any, counters: Any, at: Any, amount: Any) -> Typed:
    """Returns what the counter held before."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.atomic_rmw("add", address(context, builder, signature, values, 0), values[2], "seq_cst")

    return types.int64(counters, at, types.int64), build


@intrinsic
def read_atomically(typing: Any, counters: Any, at: Any) -> Typed:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load_atomic(address(context, builder, signature, values, 0), "acquire", 8)

    return types.int64(counters, at), build


@inner_kernel
def wait_until(counters: Ints, at: int, awaited: int) -> None:
    spins = 0
    while read_atomically(counters, at) < awaited:
        spins += 1
        if spins > SPINS:
            _yield_core()
