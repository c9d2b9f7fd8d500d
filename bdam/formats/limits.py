"""How much a file may hold. The DIMACS road network of the United States has 24 million nodes and 58 million arcs."""

from bdam.errors import InputError

FILE_BYTES = 4 * 10**9  # packed or unpacked
PACKING_RATIO = 200  # a network packs about 5 to 20 times smaller
ALWAYS_UNPACKED = 64 * 10**6  # bytes below which the ratio is not held against a file
NESTING = 100
NODES = 100 * 10**6


def check_size(size: int) -> None:
    if size > FILE_BYTES:
        raise InputError(f"the file is larger than the limit of {FILE_BYTES / 1e9:g} GB")


def check_unpacked(size: int, packed: int) -> None:
    if size > FILE_BYTES:
        raise InputError(f"the file unpacks to more than the limit of {FILE_BYTES / 1e9:g} GB")
    if size > max(ALWAYS_UNPACKED, PACKING_RATIO * packed):
        raise InputError(
            f"the file unpacks to more than the limit of {PACKING_RATIO} times its size: if you trust it, "
            "unpack it first"
        )


def check_nesting(depth: int) -> None:
    if depth > NESTING:
        raise InputError(f"the file is nested deeper than the limit of {NESTING} levels")


def check_nodes(count: int) -> None:
    if count > NODES:
        raise InputError(f"the network has {count:,} nodes, more than the limit of {NODES:,}")
