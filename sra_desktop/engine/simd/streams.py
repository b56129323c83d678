"""Random numbers that are a function of (seed, trial, stream, position).

The generator is Philox4x32-10 (Salmon, Moraes, Dror and Shaw 2011), keyed by the seed. Having no
state, it gives a trial the same numbers on any thread and in any order, and a trial can be
run again from its number alone. Different seeds are different keys, and so share no stream.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.jit import inline, kernel, routine
from sra_desktop.engine.simd import lanes
from sra_desktop.engine.simd.lane_math import circle, exp, log, maximum, minimum
from sra_desktop.engine.simd.lanes import WIDTH, Lanes, floor, full, rows, splat, sqrt, where

PARAMETERS, RECRUITMENT, FUTURE_RECRUITMENT, SURVIVAL = range(4)

_WORDS = ir.VectorType(ir.IntType(32), WIDTH)
_LONGS = ir.VectorType(ir.IntType(64), WIDTH)
_KEY_STEPS = (0x9E3779B9, 0xBB67AE85)


def _high(builder: Any, longs: Any) -> Any:
    return builder.lshr(longs, _LONGS([32] * WIDTH))


def _philox(builder: Any, counter: list[Any], key: Any) -> list[Any]:
    """The Philox bijection. Each 32-bit word sits in the low half of 64, which saves repacking."""

    def multiply(words: Any, factor: int) -> Any:
        low = builder.and_(words, _LONGS([0xFFFFFFFF] * WIDTH))
        return builder.mul(low, _LONGS([factor] * WIDTH))

    keys = [key, builder.lshr(key, key.type(32))]
    for _ in range(10):
        one, other = multiply(counter[2], 0xCD9E8D57), multiply(counter[0], 0xD2511F53)
        first = builder.xor(builder.xor(_high(builder, one), counter[1]), splat(builder, keys[0]))
        third = builder.xor(builder.xor(_high(builder, other), counter[3]), splat(builder, keys[1]))
        counter = [first, one, third, other]
        keys = [builder.add(k, key.type(step)) for k, step in zip(keys, _KEY_STEPS, strict=True)]
    return [builder.trunc(word, _WORDS) for word in counter]


@intrinsic
def four_uniforms(_typing: Any, like: Any, seed: Any, trials: Any, stream: Any, place: Any) -> Any:
    """Four uniforms in (0, 1] for each trial, 31 bits each, at the precision of `like`."""
    result = types.UniTuple(lanes.LanesType(like.dtype), 4)

    def lower(context: Any, builder: Any, _sig: Any, args: Any) -> Any:
        floats = context.get_value_type(result.dtype)
        of_trial = [args[2], _high(builder, args[2])]
        counter = [*of_trial, splat(builder, args[4]), splat(builder, args[3])]
        uniforms = []
        for word in _philox(builder, counter, args[1]):
            whole = builder.sitofp(builder.lshr(word, _WORDS([1] * WIDTH)), floats)
            centred = builder.fadd(whole, floats([0.5] * WIDTH))
            uniforms.append(builder.fmul(centred, floats([2.0**-31] * WIDTH)))
        return context.make_tuple(builder, result, uniforms)

    return result(like, types.int64, trials, types.int64, types.int64), lower


@inline
def _two_normals(size: Lanes, turn: Lanes) -> tuple[Lanes, Lanes]:
    """Box-Muller. The smallest uniform reaches 6.66 standard deviations."""
    radius = sqrt(maximum(-2.0 * log(size), 0.0))
    sine, cosine = circle(turn)
    return radius * sine, radius * cosine


@kernel
def _fill(seed: int, trials: Integers, stream: int, normal: bool, out: Floats) -> None:
    for row in range(0, out.shape[0], 4):
        for column in range(0, out.shape[1], WIDTH):
            window = rows(out, column)
            a, b, c, d = four_uniforms(window, seed, rows(trials, column)[0], stream, row // 4)
            window[row], window[row + 1], window[row + 2], window[row + 3] = a, b, c, d
        if normal:
            for pair in range(row, row + 4, 2):
                for column in range(0, out.shape[1], WIDTH):
                    window = rows(out, column)
                    window[pair], window[pair + 1] = _two_normals(window[pair], window[pair + 1])


def _draw(seed: int, trials: Integers, stream: int, count: int, normal: bool) -> Floats:
    numbers = lanes.padded(trials[None], np.int64)
    out = lanes.matrix(count + -count % 4, numbers.shape[1], np.float32)
    _fill(seed, numbers, stream, normal, out)
    return out[:count, : len(trials)]


def uniforms(seed: int, trials: Integers, stream: int, count: int) -> Floats:
    """Single-precision uniforms in (0, 1], shaped (count, trials)."""
    return _draw(seed, trials, stream, count, False)


def normals(seed: int, trials: Integers, stream: int, count: int) -> Floats:
    """Single-precision standard normals, shaped (count, trials)."""
    return _draw(seed, trials, stream, count, True)


@routine
def binomial(size: Lanes, chance: Lanes, rounding: Lanes, uniform: Lanes) -> Lanes:
    """Successes among `size` tries, by inversion. Needs double precision and a size up to 1,000.

    A fractional size is rounded up or down at random, which keeps the mean.
    """
    tries = floor(size + (1.0 - rounding))
    rare = minimum(chance, 1.0 - chance)
    odds = rare / (1.0 - rare)
    mass = exp(tries * log(1.0 - rare))
    remaining = uniform - mass
    count = full(size, 0.0)
    k = 0
    while lanes.any_lane((remaining > 0.0) & (tries > k)):
        count = where((remaining > 0.0) & (tries > k), count + 1.0, count)
        mass *= odds * (tries - k) * (1.0 / (k + 1))
        remaining -= mass
        k += 1
    return where(chance > 0.5, tries - count, count)
