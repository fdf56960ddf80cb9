"""Random numbers and elementary functions without calls or branches, so that loops over them vectorise."""

import math
from typing import Any

import numpy as np
from numba import uint32

from .compiling import instructions, lane

f32, u32, u64 = np.float32, np.uint32, np.uint64

# Least-squares polynomials, highest power first: log2(1 + m) on [0, 1], and z/(2u − 1) in −log2(4u(1 − u)).
_LOG2 = tuple(f32(c) for c in (0.0439290999, -0.189834429, 0.411564149, -0.707254899, 1.44159239, 1.43724989e-05))
_PROBIT = tuple(
    f32(c)
    for c in (
        *(1.89395981e-11, -1.95463653e-09, 8.31542034e-08, -1.83479054e-06, 2.05672785e-05),
        *(-5.9503921e-05, -0.00111191751, 0.00791483376, 0.227387943, 1.25331749),
    )
)
_EXP = tuple(f32(1 / math.factorial(power)) for power in range(6, -1, -1))


@lane
def derive_key(key: np.uint64, counter: int) -> np.uint64:
    """The key of an independent stream: the SplitMix64 finaliser of a key and a counter."""
    x = u64(key) + u64(counter) * u64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> u64(27))) * u64(0x94D049BB133111EB)
    return x ^ (x >> u64(31))


@instructions
def _scramble(typing_context: Any, x: Any, shift: Any, add: Any, multiplier: Any) -> Any:
    """((x ^ x >> shift) + add)·multiplier in 32 bits. Numba would widen each step to 64, and halve the lanes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        x, shift, add, multiplier = values
        return builder.mul(builder.add(builder.xor(x, builder.lshr(x, shift)), add), multiplier)

    return uint32(uint32, uint32, uint32, uint32), generate


@lane
def uniform(key: np.uint64, draw: int) -> np.float32:
    """Number `draw` of a stream, in (0, 1)."""
    x = u32(_scramble(u32(draw), 31, 0, 0x9E3779B1) + u32(key))
    x = _scramble(x, 16, 0, 0x21F0AAAD)
    x = _scramble(x, 15, u32(key >> u64(32)), 0x735A2D97)
    x = _scramble(x, 15, 0, 0x846CA68B)
    return (f32(np.int32(x >> u32(9))) + f32(0.5)) * f32(2.0**-23)


@lane
def _polynomial(coefficients: tuple[np.float32, ...], x: np.float32) -> np.float32:
    value = coefficients[0]
    for i in range(1, len(coefficients)):
        value = value * x + coefficients[i]
    return value


@lane
def tail_depth(u: np.float32) -> np.float32:
    """−log2(4u(1 − u))."""
    bits = np.float32(f32(4) * u * (f32(1) - u)).view(np.int32)
    mantissa = f32(np.int32(bits & 0x7FFFFF)) * f32(2.0**-23)
    return f32(np.int32(127 - (bits >> 23))) - _polynomial(_LOG2, mantissa)


@lane
def probit(u: np.float32, depth: np.float32) -> np.float32:
    """The standard normal quantile of u, to 2e-4, given its `tail_depth`."""
    return (f32(2) * u - f32(1)) * _polynomial(_PROBIT, depth)


@lane
def decay(x: np.float32) -> np.float32:
    """exp(x) for −87 ≤ x ≤ 0, to 1e-5 of its value."""
    power = np.rint(x * f32(1.4426950408889634))
    rest = x - power * f32(0.6931471805599453)
    return _polynomial(_EXP, rest) * np.int32((np.int32(power) + 127) << 23).view(np.float32)
