"""Bit operations, and exp and log in a form that the compiler can vectorise (the C library's cannot be)."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from raydhh.core.arrays import Floats
from raydhh.kernels.compiler import inline

_LN2 = 0.6931471805599453
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
_WHOLE = 1.5 * 2.0**52  # added to a whole number, it leaves that in the last bits; AVX2 has no such conversion


def _reinterpretation(source: Any, target: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(target))

    return intrinsic(lambda _, value: (target(source), generate))


def _bit_counter(count: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return count(builder, arguments[0], context.get_constant(types.boolean, False))

    return intrinsic(lambda _, word: (types.int64(types.uint64), generate))


def _extreme(name: str) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        number = context.get_value_type(signature.return_type)
        function = builder.module.declare_intrinsic(name, [number], ir.FunctionType(number, [number] * 2))
        return builder.call(function, arguments, fastmath=("nnan", "nsz"))

    return intrinsic(lambda _, first, second: (first(first, first), generate))


# For floats that are not NaN, in the type of the first. With `min` and `max`, a running minimum does not vectorise,
# and `a[i] = min(a[i], b)` becomes a masked store, which is very slow on some AVX2 processors.
lesser, greater = _extreme("llvm.minnum"), _extreme("llvm.maxnum")
bits_of = _reinterpretation(types.float64, types.int64)
float_of = _reinterpretation(types.int64, types.float64)
count_bits = _bit_counter(lambda builder, word, _: builder.ctpop(word))
lowest_bit = _bit_counter(lambda builder, word, undefined_at_zero: builder.cttz(word, undefined_at_zero))
leading_zeros = _bit_counter(lambda builder, word, undefined_at_zero: builder.ctlz(word, undefined_at_zero))


@inline
def exp(x: float) -> float:
    """Relative error below 1e-12; arguments are held to [-700, 700]."""
    x = min(700.0, max(-700.0, x))
    twos = np.floor(x * (1 / _LN2) + 0.5)
    r = x - twos * _LN2
    series = 1 / 720 + r * (1 / 5040 + r * (1 / 40320 + r * (1 / 362880 + r * (1 / 3628800))))
    series = 1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * series)))))
    return series * float_of((bits_of(twos + _WHOLE) + 1023) << 52)


@inline
def log(x: float) -> float:
    """Absolute error below 1e-12 for positive normal numbers; about -709 at zero."""
    biased = np.int64(np.uint64(bits_of(x) - _ROOT_HALF_BITS + (1024 << 52)) >> np.uint64(52))
    mantissa = float_of(bits_of(x) - ((biased - 1024) << 52))
    twos = float_of(bits_of(_WHOLE) + biased) - (_WHOLE + 1024)
    s = (mantissa - 1) / (mantissa + 1)
    q = s * s
    series = 1 + q * (1 / 3 + q * (1 / 5 + q * (1 / 7 + q * (1 / 9 + q * (1 / 11 + q * (1 / 13 + q * (1 / 15)))))))
    return twos * _LN2 + 2 * s * series


@inline
def power(base: float, exponent: float) -> float:
    return exp(exponent * log(base))


@inline
def smallest(values: Floats) -> float:
    least = np.inf
    for j in range(len(values)):
        least = lesser(least, values[j])
    return least


@inline
def index_of_smallest(values: Floats) -> int:
    """The first of the smallest values. Two vectorised passes are faster than one that branches."""
    least, first = smallest(values), len(values) - 1
    for j in range(len(values)):
        first = min(first, j if values[j] == least else len(values))
    return first
