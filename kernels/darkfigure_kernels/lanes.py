"""Random numbers and elementary functions without calls or branches, so that loops over them vectorise."""

import numpy as np

from .compiling import lane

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
_EXP = tuple(1.0 / float(np.prod(np.arange(1, power + 1))) for power in range(7, -1, -1))


@lane
def derive_key(key: np.uint64, counter: int) -> np.uint64:
    """The key of an independent stream: the SplitMix64 finaliser of a key and a counter."""
    x = u64(key) + u64(counter) * u64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> u64(27))) * u64(0x94D049BB133111EB)
    return x ^ (x >> u64(31))


@lane
def uniform(key: np.uint64, draw: int) -> np.float32:
    """Number `draw` of a stream, in (0, 1). The arithmetic is 32-bit, for twice the lanes."""
    x = u32(u32(draw) * u32(0x9E3779B1) + u32(key))
    x = u32(u32(x ^ (x >> u32(16))) * u32(0x21F0AAAD))
    x = u32(u32(u32(x ^ (x >> u32(15))) + u32(key >> u64(32))) * u32(0x735A2D97))
    x = u32(u32(x ^ (x >> u32(15))) * u32(0x846CA68B))
    return (f32(np.int32(x >> u32(9))) + f32(0.5)) * f32(2.0**-23)


@lane
def _polynomial(coefficients: tuple[np.float32, ...], x: np.float32) -> np.float32:
    value = coefficients[0]
    for i in range(1, len(coefficients)):
        value = value * x + coefficients[i]
    return value


@lane
def probit(u: np.float32) -> np.float32:
    """The standard normal quantile, to 2e-4."""
    bits = np.float32(f32(4) * u * (f32(1) - u)).view(np.int32)
    mantissa = f32(np.int32(bits & 0x7FFFFF)) * f32(2.0**-23)
    w = f32(np.int32(127 - (bits >> 23))) - _polynomial(_LOG2, mantissa)
    return (f32(2) * u - f32(1)) * _polynomial(_PROBIT, w)


@lane
def decay(x: float) -> float:
    """exp(x) for −90 ≤ x ≤ 0, to 1e-8 of its value."""
    power = np.rint(x * 1.4426950408889634)
    rest = x - power * 0.6931471805599453
    value = _EXP[0]
    for i in range(1, len(_EXP)):
        value = value * rest + _EXP[i]
    return value * np.int32((np.int32(power) + 127) << 23).view(np.float32)
