"""A kernel as plain Python gives what the compiled one gives, or raises an error."""

import numpy as np
import pytest
from numba.cpython.unsafe.numbers import trailing_zeros

from bdam.compiled import kernel, plain_kernel
from bdam.interpreted import interpret


@plain_kernel
def small_integers(small, flags, out):
    out[0], out[1], out[2] = 1 << small[0], small[1] * small[1], flags[0] + flags[1]
    out[3], out[4] = np.uint32(-small[0]), ~flags[0]
    for number, flag in enumerate(flags[1:]):
        out[5] += flag + flag + small[number]
    small[0], small[1] = 300, 2.9


@plain_kernel
def hashing(now, table):
    for row in range(len(table)):
        now.seed = now.seed * 6364136223846793005 + 1442695040888963407
        key = (np.uint64(now.seed) + np.uint64(row)) * np.uint64(0x9E3779B97F4A7C15)
        table[row, 0], table[row, 1:] = key >> np.uint64(40), now.seed >> 30
        table[row, 2] += small_half(table[:, 0])


@plain_kernel
def small_half(column):
    return column[-1] // 2


@kernel
def reals(values):
    np.random.seed(5)
    out = np.empty((len(values), 4))
    for row, value in enumerate(values):
        out[row, 0], out[row, 1], out[row, 2] = 1 / value, np.floor(value), np.ceil(value)
        out[row, 3] = np.random.random() + np.random.randint(0, 7)
    kept = values == 0
    kept |= values > 2
    return np.where(out < 2, out, 0.0), kept, np.float64(values[1]).view(np.int64), kept.sum()


def record():
    return np.ones(1, np.dtype([("weight", float), ("seed", np.int64)], align=True))[0]


@pytest.mark.parametrize(
    ("function", "given"),
    [
        (small_integers, lambda: (np.array([20, 100], np.int8), np.ones(3, bool), np.zeros(6, np.int64))),
        (hashing, lambda: (record(), np.zeros((5, 3), np.int64))),
        (reals, lambda: (np.array([0.0, -0.0, -1.5, 2.5, 1e300, np.inf, -np.inf]),)),
    ],
)
def test_it_returns_and_stores_the_same(function, given):
    plain, compiled, stream = given(), given(), np.random.get_state()[1].copy()
    np.testing.assert_equal(interpret(function, *plain), function(*compiled))
    assert [each.tobytes() for each in plain] == [each.tobytes() for each in compiled]
    assert (np.random.get_state()[1] == stream).all()


@kernel
def doubled(values):
    return values + values


@kernel
def lowest_bit(values):
    return trailing_zeros(values[0])


@pytest.mark.parametrize(("function", "kind"), [(doubled, np.int8), (lowest_bit, np.int64), (small_half, np.float32)])
def test_what_cannot_be_imitated_is_refused(function, kind):
    with pytest.raises((TypeError, NotImplementedError)):
        interpret(function, np.full(2, 100, kind))
