"""Elementary functions on Lanes, good to a few units in the last place.

numba's own are calls to the C library, one value at a time. Those with a NumPy twin can be
called from Python too.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from sra_desktop.engine.jit import inline, inline_for
from sra_desktop.engine.simd.lanes import WIDTH, Lanes, floor, full, splat, where

_LN2_HIGH = 0.693359375  # few enough bits that a multiple of it is exact
_LN2_LOW = -2.121944400546905827679e-4
_EXP_LIMIT, _SINGLE_EXP_LIMIT = 708.0, 87.0
_EXP = tuple(1 / math.factorial(n) for n in range(14))
_ATANH = tuple(1 / (2 * n + 1) for n in range(11))
_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(7))
_COSINE = tuple((-1) ** n / math.factorial(2 * n) for n in range(7))


def _bit_layout(builder: Any, x: Any) -> tuple[Any, int, int]:
    """A maker of integer vectors as wide as x, and x's mantissa length and exponent bias."""
    size = np.finfo(x.dtype.name)
    return lambda value: splat(builder, ir.IntType(size.bits)(value)), size.nmant, size.maxexp - 1


@intrinsic
def _is_single(_typing: Any, x: Any) -> Any:
    single = x.dtype == types.float32
    return types.boolean(x), lambda context, *_: context.get_constant(types.boolean, single)


@intrinsic
def _power_of_two(_typing: Any, n: Any) -> Any:
    """2^n for whole n."""

    def lower(_context: Any, builder: Any, _sig: Any, args: Any) -> Any:
        integer, mantissa, bias = _bit_layout(builder, n)
        # Adding 2^mantissa leaves a whole number in the lowest bits.
        shifted = builder.fadd(args[0], splat(builder, args[0].type.element(2.0**mantissa + bias)))
        bits = builder.bitcast(shifted, integer(0).type)
        return builder.bitcast(builder.shl(bits, integer(mantissa)), args[0].type)

    return n(n), lower


@intrinsic
def _exponent(_typing: Any, x: Any) -> Any:
    """floor(log2 x) for positive x."""

    def lower(_context: Any, builder: Any, _sig: Any, args: Any) -> Any:
        integer, mantissa, bias = _bit_layout(builder, x)
        field = builder.lshr(builder.bitcast(args[0], integer(0).type), integer(mantissa))
        whole = builder.trunc(builder.sub(field, integer(bias)), _INT32_LANES)
        return builder.sitofp(whole, args[0].type)

    return x(x), lower


_INT32_LANES = ir.VectorType(ir.IntType(32), WIDTH)


@inline
def minimum(x: Lanes, limit: Any) -> Lanes:
    """The smaller of the two; a NaN in x is kept."""
    return where(x > limit, limit, x)


@inline_for(np.maximum)
def maximum(x: Lanes, limit: Any) -> Lanes:
    """The larger of the two; a NaN in x is kept."""
    return where(x < limit, limit, x)


@inline
def _polynomial(x: Lanes, coefficients: tuple[float, ...], terms: int) -> Lanes:
    total = full(x, coefficients[terms - 1])
    for power in range(terms - 2, -1, -1):
        total = total * x + coefficients[power]
    return total


@inline_for(lambda x: np.exp(np.clip(x, -_EXP_LIMIT, _EXP_LIMIT)))
def exp(x: Lanes) -> Lanes:
    """e^x = 2^n e^r with |r| <= ln(2) / 2. It saturates short of zero and of infinity."""
    limit = _SINGLE_EXP_LIMIT if _is_single(x) else _EXP_LIMIT
    x = minimum(maximum(x, -limit), limit)
    n = floor(x * (1 / math.log(2)) + 0.5)
    r = x - n * _LN2_HIGH - n * _LN2_LOW
    return _polynomial(r, _EXP, 8 if _is_single(x) else 14) * _power_of_two(n)


@inline_for(np.log)
def log(x: Lanes) -> Lanes:
    """ln x = n ln 2 + 2 atanh((m - 1) / (m + 1)) with x = 2^n m, for finite x above zero."""
    n = _exponent(x * math.sqrt(2))
    m = x * _power_of_two(-n)
    s = (m - 1.0) / (m + 1.0)
    return n * math.log(2) + (s + s) * _polynomial(s * s, _ATANH, 5 if _is_single(x) else 11)


@inline
def circle(turn: Lanes) -> tuple[Lanes, Lanes]:
    """Sine and cosine of 2 pi (turn - 1/2) for a turn in [0, 1], to single precision."""
    half = (turn - 0.5) * math.pi
    sine = half * _polynomial(half * half, _SINE, 7)
    cosine = _polynomial(half * half, _COSINE, 7)
    return 2.0 * sine * cosine, 1.0 - 2.0 * sine * sine
